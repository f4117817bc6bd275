"""Build a patrol game node by node, and price the guards' lack of radios.

An intruder takes one of three roads. A lookout sees which with probability 0.6. The intruder is
stopped if the lookout and a patrol both cover that road.
"""

import efteam_ext

ROADS = ["north", "east", "west"]

builder = efteam_ext.TreeBuilder(["lookout", "patrol", "intruder"], "Three roads")
for road, taken in zip(ROADS, builder.decision(builder.root, "intruder", ROADS), strict=True):
    seen, missed = builder.chance(taken, {"seen": 0.6, "missed": 0.4})
    for node, knows in ((seen, f"saw {road}"), (missed, "saw nothing")):
        for first, moved in zip(
            ROADS, builder.decision(node, "lookout", ROADS, knows), strict=True
        ):
            ends = builder.decision(moved, "patrol", ROADS, "on duty")
            for second, end in zip(ROADS, ends, strict=True):
                builder.leaf(end, [0.5, 0.5, -1] if first == second == road else [0, 0, 0])

print(efteam_ext.compare(builder.build()))

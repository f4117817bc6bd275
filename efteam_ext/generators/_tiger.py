"""Dec-Tiger (Nair, Tambe, Yokoo, Pynadath and Marsella, IJCAI 2003).

Nobody ever sees the tiger, so the tree leaves it out: chance draws what the players hear, and a
move earns what it is expected to, given all that was heard. Every strategy is worth the same.
"""

from fractions import Fraction
from functools import cache
from itertools import product

from efteam_ext._base.options import MAX_NODES
from efteam_ext.game.tree import Tree
from efteam_ext.game.tree.builder import TreeBuilder
from efteam_ext.game.tree.checks import ReadOptions, check_count

_ACTIONS = ("listen", "open left", "open right")
_SOUNDS = [*product(("left", "right"), repeat=2)]
_EVEN, _ACUITY = Fraction(1, 2), Fraction(17, 20)
# What the two actions earn if the tiger is on the left.
_REWARDS = ((-2, -101, 9), (-101, -50, -100), (9, -100, 20))


def dec_tiger(horizon: int, *, max_nodes: int = MAX_NODES) -> Tree:
    """Return Dec-Tiger, in which two players with one payoff each move ``horizon`` times.

    A tiger is behind one of two doors. At each step both listen or open a door, without seeing
    each other. If both listen, each hears the right side with probability 0.85. Otherwise they
    hear noise, and the tiger is placed anew. Both listening costs 2. The safe door earns 20 if both
    open it, and 9 if one does. The tiger costs 50 if both meet it, 101 if one does while the other
    listens, and 100 if they open different doors.

    Raises
    ------
    GameError
        If the horizon is below 1, or the game would pass ``max_nodes``.
    """
    check_count("horizon", horizon)
    ReadOptions(max_nodes).check_nodes(13 * (36 ** min(int(horizon), 99) - 1) // 35)
    builder = TreeBuilder(["P1", "P2"], f"Dec-Tiger, horizon {horizon}")
    pending = [(builder.root, 1, _EVEN, Fraction(0), "start", "start")]
    while pending:
        node, step, left, earned, first, second = pending.pop()
        for a, waiting in enumerate(builder.decision(node, 1, _ACTIONS, first)):
            for b, moved in enumerate(builder.decision(waiting, 2, _ACTIONS, second)):
                reward, chances, beliefs = _step(left, a, b)
                total = earned + reward
                if step == horizon:
                    builder.leaf(moved, (total, total))
                    continue
                ends = builder.chance(
                    moved, dict(zip(map(" ".join, _SOUNDS), chances, strict=True))
                )
                for end, belief, (one, other) in zip(ends, beliefs, _SOUNDS, strict=True):
                    known = f"{first}; {_ACTIONS[a]}, {one}", f"{second}; {_ACTIONS[b]}, {other}"
                    pending.append((end, step + 1, belief, total, *known))
    return builder.build()


@cache
def _step(left: Fraction, a: int, b: int) -> tuple[Fraction, list[Fraction], list[Fraction]]:
    """The expected reward, and for each pair of sounds its chance and then that of the left."""
    reward = left * _REWARDS[a][b] + (1 - left) * _REWARDS[-a][-b]
    if a or b:
        return reward, [_EVEN**2] * 4, [_EVEN] * 4
    right_of_two = [_ACUITY**n * (1 - _ACUITY) ** (2 - n) for n in range(3)]
    if_left = [left * right_of_two[sounds.count("left")] for sounds in _SOUNDS]
    if_right = [(1 - left) * right_of_two[sounds.count("right")] for sounds in _SOUNDS]
    chances = [one + other for one, other in zip(if_left, if_right, strict=True)]
    return reward, chances, [one / both for one, both in zip(if_left, chances, strict=True)]

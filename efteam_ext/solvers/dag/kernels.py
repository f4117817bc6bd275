"""The hot loops, written in the part of Python that numba compiles.

Plain functions elsewhere validate and allocate. ``layout.py`` describes the arrays of a DAG,
and ``jit.py`` compiles each function for the types in its annotations.
"""

from typing import Annotated

import numpy as np

from efteam_ext.game.arrays import Array

I32 = Annotated[Array, "int32[::1]"]
I64 = Annotated[Array, "int64[::1]"]
F32 = Annotated[Array, "float32[::1]"]
F64 = Annotated[Array, "float64[::1]"]
U8 = Annotated[Array, "uint8[::1]"]
Pairs = Annotated[Array, "int32[:, ::1]"]
Table = Annotated[Array, "int64[:, ::1]"]
Int = Annotated[int, "int64"]
Float = Annotated[float, "float64"]

# The columns of the table of blocks.
ENTRY, ENTRIES, BELIEF, BELIEFS, OUTLET, OUTLETS, ACTION, ABOVE, BELOW, LINKS = range(10)
# What `backward` does at each belief.
LEARN, VALUE, CHOOSE = range(3)
# Bit sets are rows of int64 words. The sign bit stays unused, so no shift overflows.
BITS = 63


def survey(
    points: I64,
    label: I64,
    end: I64,
    mark: I64,
    adjacent: Table,
    component: I64,
) -> None:
    """Connect the points that have a label in common at or below them.

    ``mark`` is scratch space per label, all -1 before and after. Fills ``component`` with each
    point's lowest connected position, and ``adjacent`` with bit sets unless it is empty.
    """
    count = len(points)
    labels = 0
    for i in range(count):
        component[i] = i
        for below in range(points[i], end[points[i]]):
            if mark[label[below]] < 0:
                mark[label[below]] = labels
                labels += 1
    words = adjacent.shape[1]
    holders = np.zeros((labels, words), np.int64)
    first = np.zeros(labels, np.int64)
    for i in range(count):
        for below in range(points[i], end[points[i]]):
            local = mark[label[below]]
            if words:
                holders[local, i // BITS] |= 1 << (i % BITS)
            if first[local] == 0:
                first[local] = i + 1
            one, other = first[local] - 1, i
            while component[one] != one:
                component[one] = component[component[one]]
                one = component[one]
            while component[other] != other:
                other = component[other]
            component[max(one, other)] = min(one, other)
    for i in range(count):
        component[i] = component[component[i]]
        for below in range(points[i], end[points[i]]):
            for word in range(words):
                adjacent[i, word] |= holders[mark[label[below]], word]
    for i in range(count):
        for below in range(points[i], end[points[i]]):
            mark[label[below]] = -1


def intern(sets: Table, ids: I32) -> int:
    """Number the distinct rows in order of appearance, and move them to the front."""
    rows, words = sets.shape
    size = 16
    while size < 2 * rows:
        size *= 2
    table = np.zeros(size, np.int32)
    distinct = 0
    for row in range(rows):
        code = np.uint64(0)
        for word in range(words):
            code = (code ^ np.uint64(sets[row, word])) * np.uint64(0x9E3779B97F4A7C15)
            code ^= code >> np.uint64(29)
        code *= np.uint64(0x9E3779B97F4A7C15)
        place = np.int64(code >> np.uint64(32)) & (size - 1)
        while table[place]:
            same = True
            for word in range(words):
                same = same and sets[table[place] - 1, word] == sets[row, word]
            if same:
                break
            place = (place + 1) & (size - 1)
        if not table[place]:
            for word in range(words):
                sets[distinct, word] = sets[row, word]
            distinct += 1
            table[place] = distinct
        ids[row] = table[place] - 1
    return distinct


def split(entries: Table, adjacent: Table, start: I64, parts: Table) -> int:
    """Split each set into its connected parts. Fills as many ``parts`` as fit, and counts all."""
    count, words = adjacent.shape
    left = np.zeros(words, np.int64)
    stack = np.zeros(count, np.int64)
    made = 0
    for entry in range(len(entries)):
        for word in range(words):
            left[word] = entries[entry, word]
        for seed in range(count):
            if not left[seed // BITS] >> (seed % BITS) & 1:
                continue
            left[seed // BITS] ^= 1 << (seed % BITS)
            stack[0], height = seed, 1
            while height:
                height -= 1
                point = stack[height]
                if made < len(parts):
                    parts[made, point // BITS] |= 1 << (point % BITS)
                for word in range(words):
                    fresh = adjacent[point, word] & left[word]
                    left[word] ^= fresh
                    bit = word * BITS
                    while fresh:
                        if fresh & 1:
                            stack[height] = bit
                            height += 1
                        fresh >>= 1
                        bit += 1
            made += 1
        start[entry + 1] = made
    return made


def prescribe(
    beliefs: Table,
    choice: I64,
    forced: I64,
    free: I64,
    start: I64,
    wanted: Table,
    outlets: Table,
) -> None:
    """List each belief's prescriptions, as the moves that its two outlets see.

    Point i makes move 2i or 2i + 1 by bit ``choice[i]`` of the prescription, or waits (move 2i)
    if that is -1. The last two moves record bit 0 itself. ``free`` has the bits that each belief
    may vary, and ``wanted`` the moves that matter to each outlet.
    """
    count, words = len(choice), wanted.shape[1]
    flips = np.zeros((BITS, words), np.int64)
    moves = np.zeros((1, words), np.int64)
    for belief in range(len(beliefs)):
        for word in range(words):
            moves[0, word] = 0
            for bit in range(BITS):
                flips[bit, word] = 0
        fixed, recorded = 0, False
        for i in range(count + 1):
            if i < count:
                if not beliefs[belief, i // BITS] >> (i % BITS) & 1:
                    continue
                bit = choice[i]
                recorded = recorded or bit == 0
                if bit >= 0 and forced[i] > 0:
                    fixed |= 1 << bit
            elif recorded:
                bit = 0
            else:
                continue
            moves[0, 2 * i // BITS] |= 1 << (2 * i % BITS)
            if bit >= 0:
                flips[bit, 2 * i // BITS] |= 1 << (2 * i % BITS)
                flips[bit, (2 * i + 1) // BITS] |= 1 << ((2 * i + 1) % BITS)
        # Count through the subsets of the free bits, flipping only what changes.
        current, subset = 0, 0
        for action in range(start[belief], start[belief + 1]):
            changed, current, bit = current ^ (subset | fixed), subset | fixed, 0
            while changed:
                if changed & 1:
                    for word in range(words):
                        moves[0, word] ^= flips[bit, word]
                changed >>= 1
                bit += 1
            for side in range(2):
                outlets[2 * action + side, 0] = side
                for word in range(words):
                    outlets[2 * action + side, word + 1] = moves[0, word] & wanted[side, word]
            subset = (subset - free[belief]) & free[belief]


def backward(
    order: I64,
    blocks: Table,
    entry_start: I64,
    entry_belief: I32,
    belief_start: I64,
    edges: Pairs,
    outlet_start: I64,
    outlet_link: I32,
    link: F64,
    scratch: F64,
    regret: F32,
    strategy: F64,
    mode: Int,
    discount: Float,
    optimism: Float,
) -> None:
    """Carry values up through the blocks of ``order``, last first.

    ``LEARN`` takes a step of predictive regret matching+ at each belief. ``VALUE`` takes the
    best action, and ``CHOOSE`` also writes it to ``strategy``.
    """
    for position in range(len(order) - 1, -1, -1):
        block = blocks[order[position]]
        below = link[block[BELOW] : block[BELOW] + block[LINKS]]
        above = link[block[ABOVE] : block[ABOVE] + block[ENTRIES]]
        reached = mode == CHOOSE
        for value in below:
            if value != 0:
                reached = True
                break
        if not reached:
            for entry in range(len(above)):
                above[entry] = 0
            continue
        outlets, beliefs = block[OUTLETS], block[BELIEFS]
        starts = outlet_start[block[OUTLET] :]
        for outlet in range(outlets):
            total = 0.0
            for item in range(np.uint64(starts[outlet]), np.uint64(starts[outlet + 1])):
                total += below[np.uint32(outlet_link[item])]
            scratch[outlet] = total
        starts = belief_start[block[BELIEF] :]
        worth, gain = scratch[outlets:], scratch[outlets + beliefs :]
        shift = np.uint64(block[ACTION] - starts[0])
        for belief in range(beliefs):
            low, high = np.uint64(starts[belief]), np.uint64(starts[belief + 1])
            if mode != LEARN:
                best, chosen = -np.inf, low
                for action in range(low, high):
                    value = (
                        scratch[np.uint32(edges[action, 0])] + scratch[np.uint32(edges[action, 1])]
                    )
                    if value > best:
                        best, chosen = value, np.uint64(action)
                worth[belief] = best
                if mode == CHOOSE:
                    for action in range(low, high):
                        strategy[action + shift] = action == chosen
                continue
            mean = 0.0
            for action in range(low, high):
                value = scratch[np.uint32(edges[action, 0])] + scratch[np.uint32(edges[action, 1])]
                gain[action - low] = value
                mean += value * strategy[action + shift]
            worth[belief] = mean
            total = 0.0
            for action in range(low, high):
                instant = gain[action - low] - mean
                held = max(regret[action + shift] * discount + instant, 0.0)
                regret[action + shift] = held
                predicted = max(held + optimism * instant, 0.0)
                gain[action - low] = predicted
                total += predicted
            if total > 1e-30:
                total = 1 / total
                for action in range(low, high):
                    strategy[action + shift] = gain[action - low] * total
        starts = entry_start[block[ENTRY] :]
        for entry in range(len(above)):
            total = 0.0
            for item in range(np.uint64(starts[entry]), np.uint64(starts[entry + 1])):
                total += worth[np.uint32(entry_belief[item])]
            above[entry] = total


def forward(
    order: I64,
    blocks: Table,
    entry_start: I64,
    entry_belief: I32,
    belief_start: I64,
    edges: Pairs,
    outlet_start: I64,
    outlet_link: I32,
    link: F64,
    scratch: F64,
    strategy: F64,
    average: F64,
    weight: Float,
) -> None:
    """Carry flow down through the blocks of ``order``, and add it to ``average`` with a weight."""
    for position in range(len(order)):
        block = blocks[order[position]]
        below = link[block[BELOW] : block[BELOW] + block[LINKS]]
        above = link[block[ABOVE] : block[ABOVE] + block[ENTRIES]]
        outlets, beliefs = block[OUTLETS], block[BELIEFS]
        for item in range(len(below)):
            below[item] = 0
        for item in range(outlets + beliefs):
            scratch[item] = 0
        arriving, starts = scratch[outlets:], entry_start[block[ENTRY] :]
        for entry in range(len(above)):
            if above[entry] > 0:
                for item in range(starts[entry], starts[entry + 1]):
                    arriving[entry_belief[item]] += above[entry]
        starts = belief_start[block[BELIEF] :]
        shift = np.uint64(block[ACTION] - starts[0])
        for belief in range(beliefs):
            if arriving[belief] > 0:
                for action in range(np.uint64(starts[belief]), np.uint64(starts[belief + 1])):
                    if strategy[action + shift] > 0:
                        flow = arriving[belief] * strategy[action + shift]
                        average[action + shift] += weight * flow
                        scratch[np.uint32(edges[action, 0])] += flow
                        scratch[np.uint32(edges[action, 1])] += flow
        starts = outlet_start[block[OUTLET] :]
        for outlet in range(outlets):
            if scratch[outlet] > 0:
                for item in range(np.uint64(starts[outlet]), np.uint64(starts[outlet + 1])):
                    below[np.uint32(outlet_link[item])] += scratch[outlet]


def heaviest_plan(
    blocks: Table,
    entry_start: I64,
    entry_belief: I32,
    belief_start: I64,
    edges: Pairs,
    outlet_start: I64,
    outlet_link: I32,
    target: I32,
    flow: F64,
    uses: F32,
    taken: I64,
    reached: U8,
) -> int:
    """Follow the largest flow out of each belief. Mark the sequences that this plan reaches.

    Each flow counts divided by its ``uses`` plus a half, like votes in the method of Sainte-Lague.
    Returns the number of actions, which it lists in ``taken``. That has room for twice the most
    that a plan can take, and its far end is the stack of links to visit.
    """
    count, top = 0, len(taken) - 1
    taken[top] = 0
    while top < len(taken):
        place = taken[top]
        top += 1
        if target[place] < 0:
            reached[-1 - target[place]] = 1
            continue
        block = blocks[target[place]]
        entry = block[ENTRY] + place - block[ABOVE]
        shift = block[ACTION] - belief_start[block[BELIEF]]
        for part in range(entry_start[entry], entry_start[entry + 1]):
            belief = block[BELIEF] + entry_belief[part]
            chosen, best = belief_start[belief], 0.0
            for action in range(chosen, belief_start[belief + 1]):
                # No score is above twice the flow, so most actions need no second look.
                if 2 * flow[action + shift] > best:
                    score = flow[action + shift] / (uses[action + shift] + 0.5)
                    if score > best:
                        chosen, best = action, score
            taken[count] = chosen + shift
            count += 1
            for side in range(2):
                outlet = block[OUTLET] + edges[chosen, side]
                for item in range(outlet_start[outlet], outlet_start[outlet + 1]):
                    top -= 1
                    taken[top] = block[BELOW] + outlet_link[item]
    return count


REGRET = (backward, forward)
BELIEFS_AND_PLANS = (survey, intern, split, prescribe, heaviest_plan)

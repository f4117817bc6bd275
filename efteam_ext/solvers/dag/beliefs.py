"""The team belief DAG (Zhang, Farina and Sandholm, ICML 2023), whose flows are joint plans.

It is built over the points of the pooled sequence form, so the other side and chance cost
nothing. A block is a public state: points that are connected by the sets below them. A belief is
a connected subset of those, and its actions prescribe a move at each set that the block decides.

Three things differ from the paper. Wide sets become chains of binary choices. A block decides a
set once all its points have arrived, so depths do not matter. And where sets wait for each other
in a cycle, one is decided early and its move is carried along as an extra point.
"""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from efteam_ext.game.arrays import Array, Bools, Ints, offsets, preorder, ranges
from efteam_ext.game.problem import Side
from efteam_ext.solvers.dag import kernels
from efteam_ext.solvers.dag.jit import compiled, prepare
from efteam_ext.solvers.dag.kernels import BITS
from efteam_ext.solvers.dag.layout import Dag, Shape
from efteam_ext.solvers.run import Run, TooLarge

# Regret in single precision, strategy and average in double; a value and a target per link.
_ACTION_BYTES, _LINK_BYTES = 20, 16
_QUICK_ACTIONS, _BLOCK_ACTIONS = 500_000, 20_000_000
_BUILD_WORK = 10  # What listing one word of a new shape counts for, beside a step of a pass.


def belief_dag(side: Side, run: Run, max_work: float = np.inf) -> Dag:
    """Build a side's belief DAG.

    Raises
    ------
    TooLarge
        Before it takes more than the run's memory, or more than ``max_work`` steps to build and
        pass over once.
    """
    prepare(run, kernels.BELIEFS_AND_PLANS + kernels.REGRET)
    return _Builder(_Choices(side), run, max_work).build(side)


class _Choices:
    """The pooled form as a tree of binary choices, in depth-first order.

    Points with one ``label`` must choose alike. Point 0 is a root with the single move 0. After
    the tree come two points per label that stand for a choice already made, each ``forced``.
    """

    def __init__(self, side: Side) -> None:
        form = side.form
        # Choice j of a point takes its action j, or goes on; the last goes on to the last action.
        own = np.flatnonzero(form.point[1:-1] == form.point[2:]) + 1
        last = np.append(form.point, -1)[own + 2] != form.point[own]
        sequence = np.concatenate(([[0, -1]], np.column_stack((own, np.where(last, own + 1, -1)))))
        move_of = np.zeros(form.sequences, dtype=np.int64)
        move_of[sequence[sequence >= 0]] = np.flatnonzero(sequence >= 0)
        first = own == form.start[form.point[own]]
        into = np.where(first, move_of[form.previous[own]], 2 * np.arange(len(own)) + 1)
        position = preorder(np.append(-1, into // 2))
        order = np.argsort(position)
        parent = np.append(-1, position[into // 2])[order]

        self.real = len(order)
        slots, label = np.unique(np.append(-1, form.slot[own])[order], return_inverse=True)
        self.label = np.concatenate((label, np.repeat(np.arange(len(slots)), 2)))
        self.forced = np.concatenate(([0], np.full(self.real - 1, -1), np.tile([0, 1], len(slots))))
        earning = np.where(side.terminal[sequence] & (sequence >= 0), sequence, -1)[order]
        self.earning = np.concatenate((earning, np.full((2 * len(slots), 2), -1)))
        self.branch = np.append(0, into % 2)[order]
        self.child_start = offsets(np.bincount(parent[1:], minlength=len(self.label)))
        self.child = np.argsort(parent[1:], kind="stable") + 1
        end = list(range(1, len(self.label) + 1))
        for point, above in zip(range(self.real - 1, 0, -1), parent[:0:-1].tolist(), strict=True):
            end[above] = max(end[above], end[point])
        self.end = np.array(end)
        self.undecided = np.bincount(label)


@dataclass(frozen=True, eq=False)
class _Sets:
    """The entries of a block, as bit sets of its points. Equal ones are the same object."""

    bits: Array


@dataclass(frozen=True)
class _Step:
    """All that a block's shape depends on, besides its entries."""

    adjacent: Array
    choice: Ints  # The bit of the prescription that each point follows, or -1 to wait.
    forced: Ints
    earning: Ints  # The moves that earn a payoff.
    source: Ints  # The move that leads to each next point, block by block.
    sizes: Ints  # The number of points in each block below.

    def key(self) -> tuple[bytes, ...]:
        return tuple(array.tobytes() for array in vars(self).values())


class _Builder:
    def __init__(self, choices: _Choices, run: Run, max_work: float) -> None:
        self.choices, self.run = choices, run
        self.max_work, self.work, self.memory = max_work, 0.0, 0.0
        self.mark = np.full(len(choices.undecided), -1)
        self.sets: dict[tuple[int, bytes], _Sets] = {}
        self.known: dict[object, tuple[Shape, list[_Sets], Ints]] = {}

    def build(self, side: Side) -> Dag:
        shapes: list[Shape] = []
        parents: list[int] = []
        links: list[Ints] = []
        root: Ints = np.zeros(1, dtype=np.int64)
        pending = [(-1, 0, root, _Sets(np.ones((1, 1), dtype=np.int64)))]
        while pending:
            self.run.clock.check()
            parent, first_link, points, entries = pending.pop()
            if parent >= 0:
                links[parent][first_link : first_link + len(entries.bits)] = len(shapes)
            step, sequences, following = self._step(points)
            key = (entries, step.key())
            if key not in self.known:
                make = partial(self._shape, entries, step)
                # A large block takes seconds in one call of a kernel.
                large = len(entries.bits) << int(step.choice.max() + 1) > _QUICK_ACTIONS
                self.known[key] = self.run.clock.wait_for(make) if large else make()
            shape, below, link_start = self.known[key]
            self._spend(shape.work, _ACTION_BYTES * len(shape.edges) + _LINK_BYTES * link_start[-1])
            links.append(np.empty(link_start[-1], dtype=np.int32))
            links[-1][: len(sequences)] = -1 - sequences
            start = offsets(step.sizes).tolist()
            for child, sets in enumerate(below):
                block = following[start[child] : start[child + 1]]
                pending.append((len(shapes), link_start[child], block, sets))
            shapes.append(shape)
            parents.append(parent)
        return Dag(side, shapes, np.array(parents), links)

    def _step(self, points: Ints) -> tuple[_Step, Ints, Ints]:
        """Decide what can be decided. Also return the sequences earned, and the next points."""
        tree, count = self.choices, len(points)
        labels = tree.label[points].tolist()
        present = Counter(tree.label[points[points < tree.real]].tolist())
        ready = [label for label, here in present.items() if here == tree.undecided[label]]
        decided = ready[: BITS - 1] or [next(iter(present))]
        bit = {label: index for index, label in enumerate(decided)}
        choice = np.array([bit.get(label, -1) for label in labels])
        tree.undecided[decided] -= [present[label] for label in decided]

        moving, waiting = np.flatnonzero(choice >= 0), np.flatnonzero(choice < 0)
        first = tree.child_start[points[moving]]
        counts = tree.child_start[points[moving] + 1] - first
        children = tree.child[ranges(first, counts)]
        carried = np.arange(0 if ready else 2)
        following = np.concatenate(
            (children, points[waiting], tree.real + 2 * decided[0] + carried)
        )
        source = np.concatenate(
            (
                2 * np.repeat(moving, counts) + tree.branch[children],
                2 * waiting,
                2 * count + carried,
            )
        )
        component = self._survey(following, 0)[1]
        order = np.argsort(component, kind="stable")
        sizes = np.bincount(component)
        sequences = np.where((choice >= 0)[:, None], tree.earning[points], -1).ravel()
        earning = np.flatnonzero(sequences >= 0)
        adjacent = self._survey(points, _words(count))[0]
        step = _Step(
            adjacent, choice, tree.forced[points], earning, source[order], sizes[sizes > 0]
        )
        return step, sequences[earning], following[order]

    def _survey(self, points: Ints, words: int) -> tuple[Array, Ints]:
        tree = self.choices
        scanned = int((tree.end[points] - points).sum()) * max(words, 1)
        self._afford(scanned, 8 * scanned)
        self._spend(scanned / 20, 0)
        adjacent = np.zeros((len(points), words), dtype=np.int64)
        component = np.zeros(len(points), dtype=np.int64)
        compiled[kernels.survey](points, tree.label, tree.end, self.mark, adjacent, component)
        return adjacent, component

    def _shape(self, entries: _Sets, step: _Step) -> tuple[Shape, list[_Sets], Ints]:
        """Return a block's shape, the entries of the blocks below, and where their links start."""
        count = len(step.choice)
        entry_start = np.zeros(len(entries.bits) + 1, dtype=np.int64)
        split = compiled[kernels.split]
        found = split(entries.bits, step.adjacent, entry_start, entries.bits[:0])
        self._afford(found, found * (count + 16 * _words(count)))
        parts = np.zeros((found, _words(count)), dtype=np.int64)
        split(entries.bits, step.adjacent, entry_start, parts)
        beliefs, entry_belief = _intern(parts)

        free = np.zeros(len(beliefs), dtype=np.int64)
        for bit in range(step.choice.max() + 1):
            follows = step.choice == bit
            asked, told = (
                (beliefs & _pack(which[None])).any(axis=1)
                for which in (follows, follows & (step.forced >= 0))
            )
            free |= (asked & ~told).astype(np.int64) << bit
        moves = 2 * count + 2
        actions = float(np.exp2(np.bitwise_count(free), dtype=np.float64).sum())
        self._afford(0, actions * (16 * _words(moves) + 56))
        self._spend(_BUILD_WORK * 2 * actions * (_words(moves) + 1), 0)
        if actions > _BLOCK_ACTIONS:
            raise TooLarge(f"one public state of the belief DAG has {actions:,.0f} actions")
        belief_size = 1 << np.bitwise_count(free).astype(np.int64)

        # Any split of the links between the outlets is correct; this one makes few outlets.
        sources = np.split(step.source, offsets(step.sizes)[1:-1]) if len(step.sizes) else []
        sides = [int((source % 2).any()) for source in sources]
        wanted = np.zeros((2, moves), dtype=bool)
        wanted[step.earning % 2, step.earning] = True
        for side, source in zip(sides, sources, strict=True):
            wanted[side, source] = True
        seen = np.zeros((2 * int(actions), _words(moves) + 1), dtype=np.int64)
        compiled[kernels.prescribe](
            beliefs, step.choice, step.forced, free, offsets(belief_size), _pack(wanted), seen
        )
        self.run.clock.check()
        outlets, edges = _intern(seen)
        width = len(step.earning) + len(sources)
        self._afford(len(outlets) * (moves + width) / 10, len(outlets) * (9 * moves + 13 * width))
        made, outlet_side = _unpack(outlets[:, 1:], moves), outlets[:, :1]

        link = np.full((len(outlets), width), -1, dtype=np.int32)
        earns = made[:, step.earning] & (outlet_side == step.earning % 2)
        link[:, : len(step.earning)] = np.where(earns, np.arange(len(step.earning)), -1)
        below, link_start = [], [len(step.earning)]
        for child, (side, source) in enumerate(zip(sides, sources, strict=True)):
            self.run.clock.check()
            rows = np.flatnonzero(outlet_side[:, 0] == side)
            arrived = _pack(made[rows][:, source])
            some = arrived.any(axis=1)
            bits, entry = _intern(arrived[some])
            link[rows[some], len(step.earning) + child] = link_start[-1] + entry
            below.append(self.sets.setdefault((len(source), bits.tobytes()), _Sets(bits)))
            link_start.append(link_start[-1] + len(bits))
        shape = Shape(
            np.diff(entry_start),
            entry_belief,
            belief_size,
            edges.reshape(-1, 2),
            (link >= 0).sum(axis=1),
            link[link >= 0],
        )
        # Twice, because the shapes are then copied into one array.
        self._spend(0, 2 * sum(array.nbytes for array in vars(shape).values()))
        return shape, below, np.array(link_start)

    def _spend(self, work: float, memory: float) -> None:
        self._afford(work, memory)
        self.work += work
        self.memory += memory

    def _afford(self, work: float, memory: float) -> None:
        if self.memory + memory > self.run.memory:
            raise TooLarge(f"the belief DAG needs more than {self.run.memory / 1e9:.3g} GB")
        if self.work + work > self.max_work:
            raise TooLarge("the belief DAG would be slower than column generation")


def _words(bits: int) -> int:
    return -(-bits // BITS)


def _pack(members: Bools) -> Array:
    rows, count = members.shape
    padded = np.zeros((rows, _words(count), 64), dtype=bool)
    for word in range(_words(count)):
        part = members[:, word * BITS : (word + 1) * BITS]
        padded[:, word, : part.shape[1]] = part
    packed = np.packbits(padded, axis=2, bitorder="little").view("<i8")
    return packed.reshape(rows, _words(count)).astype(np.int64)


def _unpack(bits: Array, count: int) -> Bools:
    octets = np.ascontiguousarray(bits, dtype="<i8").view(np.uint8)
    members = np.unpackbits(octets, axis=1, bitorder="little").view(bool)
    place = np.arange(count)
    return members[:, place + place // BITS]


def _intern(sets: Array) -> tuple[Array, Ints]:
    ids = np.zeros(len(sets), dtype=np.int32)
    distinct = compiled[kernels.intern](sets, ids)
    return sets[:distinct].copy(), ids

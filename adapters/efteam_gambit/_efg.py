"""Reading Gambit's extensive-form files, in time and memory linear in their size.

The nodes come as columns. Python looks only at each distinct list of moves, and at sets and
outcomes that are restated in other words.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from efteam_ext import GameError, Tree
from efteam_ext.hosts import (
    CHANCE,
    LEAF,
    TICK,
    Floats,
    Infosets,
    Origin,
    Rationals,
    ReadOptions,
    assemble,
    distribution,
    read_number,
    read_rows,
)
from efteam_gambit._nodes import ABSENT, Nodes, Texts
from efteam_gambit._sums import sum_outcomes
from efteam_gambit._text import Scanner, Tick, label, number, read_payoffs, unescape, words
from efteam_gambit._tokens import Column


@dataclass(frozen=True)
class _Moves:
    """A list of actions. Those of chance have probabilities, as floats and as written."""

    labels: tuple[str, ...]
    chances: tuple[float, ...] = ()
    weights: tuple[str, ...] = ()


def read_efg(scanner: Scanner, options: ReadOptions) -> Tree:
    """Read an ``.efg`` file, after its first word."""
    with scanner.located():
        title, players = scanner.header(2)
        scanner.skip_string()
    nodes = Nodes(scanner, options)

    def tick() -> None:
        options.tick(len(nodes))

    sets = _Sets(nodes, len(players), tick)
    outcome, table, written = _outcomes(nodes, len(players), tick)
    parent, action = _shape(nodes, sets.branches(), options)
    tick()
    leaves, summands = sets.of_node == LEAF, None
    if table[outcome[~leaves]].any() or (written and outcome[~leaves].any()):
        summands = table[outcome]
        outcome, table, written = sum_outcomes(nodes, parent, leaves, outcome, len(players), tick)
    probability, written_probability = sets.chances(parent, action)
    return assemble(
        title,
        players,
        parent,
        sets.of_node,
        probability,
        table[outcome[leaves]],
        sets.infosets(),
        [sets.lists[index].labels for index in sets.list_of_node[sets.of_node == CHANCE].tolist()],
        Origin("gambit"),
        depth_first=True,
        written_payoffs=written and written.take(outcome[leaves]),
        written_probability=written_probability,
        summands=summands,
    )


class _Sets:
    """The information sets, chance's included.

    Attributes
    ----------
    first : the node that describes each set, in order.
    lists : the distinct lists of moves.
    of_node : each node's set, or ``CHANCE`` or ``LEAF``.
    list_of_node : its place in ``lists``, or -1.
    """

    def __init__(self, nodes: Nodes, players: int, tick: Tick) -> None:
        self.nodes = nodes
        inner = np.flatnonzero(nodes.infoset != ABSENT)
        owner = nodes.player[inner]
        chance = owner == ABSENT
        for node in inner[~chance & ((owner < 1) | (owner > players))][:1]:
            cause = f"there is no player {nodes.player[node]}: the header lists {players}"
            raise nodes.error(node, cause)
        rank = np.unique(nodes.infoset[inner], return_inverse=True)[1]
        self.first, index = _first_uses(inner, rank * (players + 1) + np.where(chance, 0, owner))
        self.lists: list[_Moves] = []
        self._known: dict[tuple[str, bool], int] = {}
        self.of_node = np.full(len(nodes), LEAF, dtype=np.int32)
        self.of_node[inner] = np.where(chance, CHANCE, index)
        self.list_of_node = np.full(len(nodes), -1, dtype=np.int32)
        self.list_of_node[inner] = self._lists(self.first, tick)[index]
        self._check_restated(inner, self.first[index], tick)

    def branches(self) -> Column:
        """The number of moves at each node."""
        return np.array([*(len(moves.labels) for moves in self.lists), 0])[self.list_of_node]

    def infosets(self) -> Infosets:
        """The sets. No node is in those of chance, so ``assemble`` drops them."""
        nodes, first = self.nodes, self.first
        labels = nodes.infoset_label.of(first)
        plain = {text: unescape(text) for text in set(labels)}
        return Infosets(
            (np.maximum(nodes.player[first], 0) - 1).astype(np.int32),
            list(map(str, nodes.infoset[first].tolist())),
            [plain[text] for text in labels],
            [self.lists[index].labels for index in self.list_of_node[first].tolist()],
        )

    def chances(self, parent: Column, action: Column) -> tuple[Floats, Rationals | None]:
        """The probability of the move into each node, and the weights if the floats lose them."""
        chances = [1.0, *(chance for moves in self.lists for chance in moves.chances)]
        weights = ["1", *(weight for moves in self.lists for weight in moves.weights)]
        start = np.cumsum([1, *(len(moves.chances) for moves in self.lists)])
        by_chance = (self.of_node[parent] == CHANCE) & (parent >= 0)
        rows = np.where(by_chance, start[self.list_of_node[parent]] + action, 0).astype(np.int32)
        floats, written = read_rows(weights, 1, lambda row: [weights[row]], lambda: None)
        if written is None and floats.ravel().tolist() == chances:
            return floats[rows, 0], None
        return np.array(chances)[rows], Rationals(" ".join(weights).encode(), rows)

    def _lists(self, chosen: Column, tick: Tick) -> Column:
        """Read the moves that some nodes list, and return their places in ``lists``."""
        nodes, known = self.nodes, self._known
        chance = (nodes.player[chosen] == ABSENT).tolist()
        given = list(zip(nodes.moves.of(chosen), chance, strict=True))
        for text, by_chance in dict.fromkeys(given):
            if not len(self.lists) % TICK:
                tick()
            if (text, by_chance) not in known:
                try:
                    moves = _read_moves(text, by_chance)
                except GameError as error:
                    node = chosen[given.index((text, by_chance))]
                    if nodes.moves.length[node] < 0:
                        cause = f"{self._name(node)} is used before its actions are listed"
                        raise nodes.error(node, cause) from None
                    raise nodes.error(node, error) from None
                known[text, by_chance] = len(self.lists)
                self.lists.append(moves)
        return np.fromiter(map(known.__getitem__, given), np.int64, len(given))

    def _check_restated(self, inner: Column, first: Column, tick: Tick) -> None:
        nodes = self.nodes
        reworded = (nodes.moves.length[inner] >= 0) & nodes.moves.differ(inner, first)
        for node, before, index in zip(
            inner[reworded], first[reworded], self._lists(inner[reworded], tick), strict=True
        ):
            new, old = self.lists[index], self.lists[self.list_of_node[before]]
            if (new.labels, new.chances) != (old.labels, old.chances):
                part = "actions or probabilities" if old.chances else "actions"
                raise _restated(nodes, self._name(node), part, node, before)
        _check_labels(nodes, nodes.infoset_label, inner, first, self._name)

    def _name(self, node: int) -> str:
        player = self.nodes.player[node]
        owner = "chance" if player == ABSENT else f"player {player}"
        return f"information set {self.nodes.infoset[node]} of {owner}"


def _read_moves(text: str, chance: bool) -> _Moves:
    listed = words(text)
    if not listed:
        raise GameError("the node has no actions")
    if not chance:
        return _Moves(tuple(map(label, listed)))
    if len(listed) % 2:
        raise GameError("each chance move needs a label and a probability")
    labels, weights = tuple(map(label, listed[::2])), tuple(map(number, listed[1::2]))
    chances = distribution([*map(read_number, weights)])
    # The float of a negative number may be zero.
    if any(weight[0] == "-" and Fraction(weight) for weight in weights):
        raise GameError("chance probabilities must not be negative")
    return _Moves(labels, tuple(chances), weights)


def _outcomes(nodes: Nodes, players: int, tick: Tick) -> tuple[Column, Floats, Rationals | None]:
    """Return each node's row in the table of payoffs, and the table. Row 0 is the null outcome."""

    def read(chosen: Column) -> tuple[Floats, Rationals | None]:
        rows = ["0 " * players, *nodes.payoffs.of(chosen)]
        return read_payoffs(rows, players, lambda row, e: nodes.error(chosen[row - 1], e), tick)

    def name(node: int) -> str:
        return f"outcome {nodes.outcome[node]}"

    listed = nodes.payoffs.length >= 0
    paid = np.flatnonzero(nodes.outcome)
    first, index = _first_uses(paid, nodes.outcome[paid])
    for node in first[~listed[first]][:1]:
        raise nodes.error(node, f"{name(node)} is used before its payoffs are listed")
    table, written = read(first)
    row = np.zeros(len(nodes), dtype=np.int32)
    row[paid] = index + 1

    null = np.flatnonzero(listed & (row == 0))
    for node in null[read(null)[0][1:].any(axis=1)][:1]:
        raise nodes.error(node, "outcome 0 means no outcome, and cannot have payoffs")
    reworded = paid[listed[paid] & nodes.payoffs.differ(paid, first[index])]
    for node in reworded[(read(reworded)[0][1:] != table[row[reworded]]).any(axis=1)][:1]:
        raise _restated(nodes, name(node), "payoffs", node, first[row[node] - 1])
    _check_labels(nodes, nodes.outcome_label, paid, first[index], name)
    return row, table, written


def _shape(nodes: Nodes, branches: Column, options: ReadOptions) -> tuple[Column, Column]:
    """Return each node's parent and its place among its siblings, or say why there is no tree.

    A reader would keep a stack of the branches still to come: each node takes the top one, and
    adds its own. At each height of that stack, the k-th node to take a branch gets the k-th added.
    """
    after = 1 + np.cumsum(branches - 1)
    if after.all():
        nodes.explain()
    if (end := int(np.argmin(after != 0)) + 1) < len(nodes):
        nodes.scanner.position = int(nodes.start[end])
    with nodes.scanner.located():
        nodes.scanner.finish("tree")
    above = np.repeat(np.arange(len(nodes), dtype=np.int32), branches)
    place = np.arange(len(above)) - (np.cumsum(branches) - branches)[above]
    added = np.argsort(after[above] - place, kind="stable")
    taken = np.argsort(after[:-1], kind="stable") + 1
    parent, action = np.full((2, len(nodes)), -1, dtype=np.int32)
    parent[taken], action[taken] = above[added], place[added]
    if np.count_nonzero(branches) > options.max_depth:
        depth = [0] * len(nodes)
        for node, up in enumerate(parent[1:].tolist(), 1):
            depth[node] = depth[up] + 1
        try:
            options.check_depth(max(depth))
        except GameError as error:
            raise nodes.error(depth.index(options.max_depth + 1), error) from None
    return parent, action


def _first_uses(chosen: Column, numbers: Column) -> tuple[Column, Column]:
    """Return the first of the chosen nodes with each number, in order, and each one's place."""
    _, first, inverse = np.unique(numbers, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return chosen[first[order]], np.argsort(order)[inverse]


def _check_labels(
    nodes: Nodes, labels: Texts, chosen: Column, first: Column, name: Callable[[int], str]
) -> None:
    given = (labels.length[chosen] > 0) & (labels.length[first] > 0)
    for place in np.flatnonzero(given & labels.differ(chosen, first))[:1]:
        raise _restated(nodes, name(chosen[place]), "label", chosen[place], first[place])


def _restated(nodes: Nodes, what: str, part: str, node: int, before: int) -> GameError:
    line = nodes.scanner.line(int(nodes.start[before]))
    return nodes.error(node, f"{what} is restated differently: compare its {part} on line {line}")

"""Reading Gambit's extensive-form files, in time and memory linear in their size."""

import gc
import re
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import numpy as np

from efteam_ext._base.errors import GameError
from efteam_ext.game.arrays import Floats, along_paths
from efteam_ext.game.checks import ReadOptions, distribution
from efteam_ext.game.tree import CHANCE, LEAF, Infosets, Origin, Tree, assemble
from efteam_gambit._text import (
    LIST,
    STRING,
    WHOLE,
    Scanner,
    label,
    number,
    payoffs,
    plain_rows,
    unquote,
    words,
)

_DESCRIPTION = rf"\s*+({STRING})?+\s*+({LIST})?+"
# One match per node is several times faster than one per word.
_NODE = re.compile(
    rf"\s*+(?:[tT]\s*+{STRING}"
    rf"|(?:[pP]\s*+{STRING}\s*+({WHOLE})|[cC]\s*+{STRING})\s*+({WHOLE}){_DESCRIPTION})"
    rf'\s*+({WHOLE}){_DESCRIPTION}(?![{{"])',
    re.DOTALL,
)

_BATCH = 512
_Moves = tuple[tuple[str, ...], list[float]]  # A node's actions, and any probabilities.


def read_efg(scanner: Scanner, options: ReadOptions) -> Tree:
    """Read a whole ``.efg`` file."""
    with scanner.located():
        title, players = scanner.header("EFG", 2)
        scanner.skip_string()
        reader = _Reader(scanner, len(players))
        with _no_collection():
            reader.read_nodes(options)
        table = reader.payoff_table()
        scanner.finish("tree")
    parent = np.array(reader.parent, dtype=np.int32)
    infoset, outcome = np.array(reader.infoset), np.array(reader.outcome)
    if outcome[infoset != LEAF].any():
        values = along_paths(parent, table[outcome], np.add)[infoset == LEAF]
    else:
        values = table[outcome[infoset == LEAF]]
    return assemble(
        title,
        players,
        parent,
        infoset,
        reader.probability,
        values,
        Infosets(
            np.array(reader.owner, dtype=np.int32), reader.keys, reader.labels, reader.actions
        ),
        reader.chance_actions,
        Origin("gambit"),
        depth_first=True,
    )


@contextmanager
def _no_collection() -> Iterator[None]:
    """The reader makes millions of tuples and no cycles, so looking for those only costs time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class _Reader:
    def __init__(self, scanner: Scanner, players: int) -> None:
        self.scanner, self.players = scanner, players
        self.parent, self.infoset, self.outcome = array("i"), array("i"), array("i")
        self.probability = array("d")
        self.owner: list[int] = []
        self.keys: list[str] = []
        self.labels: list[str] = []
        self.actions: list[tuple[str, ...]] = []
        self.chance_actions: list[tuple[str, ...]] = []
        # What each number meant when first described: (meaning, label, list, position).
        self._sets: dict[tuple[int, int], tuple[tuple[int, _Moves], str | None, str, int]] = {}
        self._outcomes: dict[int, tuple[int, str | None, str, int]] = {}
        self._moves: dict[tuple[str, bool], _Moves] = {}

    def read_nodes(self, options: ReadOptions) -> None:
        scanner, text, match_node = self.scanner, self.scanner.text, _NODE.match
        add_parent, add_infoset = self.parent.append, self.infoset.append
        add_outcome, add_probability = self.outcome.append, self.probability.append
        position, node, outcomes = scanner.position, 0, self._outcomes
        max_depth, max_nodes = options.max_depth, options.max_nodes
        pending = [(-1, 1.0, 0)]  # The branches still to be read: parent, probability, depth.
        while pending:
            scanner.mark = position
            match = match_node(text, position)
            if match is None:
                self._explain(position)
            position = match.end()
            player, key, name, moves, outcome, outcome_name, values = match.groups()
            parent, probability, depth = pending.pop()
            add_parent(parent)
            add_probability(probability)
            if outcome == "0" and values is None:
                add_outcome(0)
            elif (outcome := int(outcome)) and values and outcome not in outcomes:
                outcomes[outcome] = (len(outcomes) + 1, outcome_name, values, scanner.mark)
                add_outcome(len(outcomes))
            else:
                add_outcome(self._restated_outcome(outcome, outcome_name, values))
            if key is None:
                add_infoset(LEAF)
            else:
                infoset, (actions, chances) = self._infoset(player, int(key), name, moves)
                add_infoset(infoset)
                if player is None:
                    self.chance_actions.append(actions)
                    pending += [(node, chance, depth + 1) for chance in reversed(chances)]
                else:
                    pending += [(node, 1.0, depth + 1)] * len(actions)
                if depth >= max_depth or node + len(pending) >= max_nodes:
                    options.check_depth(depth + 1)
                    options.check_nodes(node + 1 + len(pending))
            node += 1
        scanner.position = position

    def payoff_table(self) -> Floats:
        """Return each outcome's payoffs. Row 0 is the null outcome."""
        outcomes, parts = list(self._outcomes.values()), [np.zeros((1, self.players))]
        for low in range(0, len(outcomes), _BATCH):
            batch = outcomes[low : low + _BATCH]
            rows = plain_rows([known[2] for known in batch], self.players)
            parts.append(np.array([*map(self._payoffs, batch)]) if rows is None else rows)
        return np.concatenate(parts)

    def _infoset(
        self, player: str | None, key: int, name: str | None, moves: str | None
    ) -> tuple[int, _Moves]:
        chance = player is None
        owner = -1 if player is None else int(player)
        known = self._sets.get((owner, key))
        if known is None:
            if not chance and not 1 <= owner <= self.players:
                raise GameError(f"there is no player {owner}: the header lists {self.players}")
            if moves is None:
                raise GameError(f"information set {key} is used before its actions are listed")
            parsed = self._moves.get((moves, chance)) or self._parse_moves(moves, chance)
            meaning = (CHANCE if chance else len(self.owner), parsed)
            self._sets[owner, key] = (meaning, name, moves, self.scanner.mark)
            if not chance:
                self.owner.append(owner - 1)
                self.keys.append(str(key))
                self.labels.append(unquote(name) if name and name != '""' else "")
                self.actions.append(parsed[0])
            return meaning
        if name != known[1] or moves != known[2]:
            what = f"information set {key} of {'chance' if chance else f'player {owner}'}"
            if moves is not None and self._parse_moves(moves, chance) != known[0][1]:
                self._refuse(what, "actions or probabilities" if chance else "actions", known)
            self._check_label(what, name, known)
        return known[0]

    def _parse_moves(self, moves: str, chance: bool) -> _Moves:
        parsed = self._moves.get((moves, chance))
        if parsed is None:
            listed = words(moves)
            if not listed:
                raise GameError("the node has no actions")
            if chance and len(listed) % 2:
                raise GameError("each chance move needs a label and a probability")
            labels = tuple(map(label, listed[:: 1 + chance]))
            chances = distribution([number(word) for word in listed[1::2]]) if chance else []
            parsed = self._moves[moves, chance] = (labels, chances)
        return parsed

    def _restated_outcome(self, key: int, name: str | None, values: str | None) -> int:
        known = self._outcomes.get(key)
        if known is None:
            if key == 0:
                if values is not None and any(payoffs(values[1:-1], self.players)):
                    raise GameError("outcome 0 means no outcome, and cannot have payoffs")
                return 0
            raise GameError(f"outcome {key} is used before its payoffs are listed")
        if name != known[1] or values != known[2]:
            if values is not None and payoffs(values[1:-1], self.players) != self._payoffs(known):
                self._refuse(f"outcome {key}", "payoffs", known)
            self._check_label(f"outcome {key}", name, known)
        return known[0]

    def _payoffs(self, known: tuple[Any, ...]) -> list[float]:
        """Read an outcome's payoffs, and blame the line that gave them."""
        mark, self.scanner.mark = self.scanner.mark, known[3]
        values = payoffs(known[2][1:-1], self.players)
        self.scanner.mark = mark
        return values

    def _check_label(self, what: str, name: str | None, known: tuple[Any, ...]) -> None:
        if name not in (None, '""') and known[1] not in (None, '""', name):
            self._refuse(what, "label", known)

    def _refuse(self, what: str, part: str, known: tuple[Any, ...]) -> NoReturn:
        line = self.scanner.line(known[3])
        raise GameError(f"{what} is restated differently: compare its {part} on line {line}")

    def _explain(self, position: int) -> NoReturn:
        """Go word by word through a node that did not match, to say what is wrong."""
        scanner = self.scanner
        scanner.position = position
        kind = scanner.take("[cptCPT]", "a node (c, p or t)").lower()
        scanner.string("the node's label")
        if kind == "p":
            scanner.take(WHOLE, "a player's number")
        if kind != "t":
            scanner.take(WHOLE, "an information set's number")
            scanner.skip_string()
            if scanner.peek() == "{":
                scanner.braced("[^{].*", "an action")
        scanner.take(WHOLE, "an outcome's number")
        scanner.skip_string()
        if scanner.peek() == "{":
            scanner.braced('[^{"].*', "a payoff")
        scanner.take("[cptCPT]", "the next node (c, p or t)")
        raise GameError("this node cannot be read")

"""Reading Gambit's extensive-form files, in time and memory linear in their size."""

import re
from array import array
from typing import Any, NoReturn

import numpy as np

from efteam_ext._errors import GameError
from efteam_ext.game.arrays import along_paths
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
    unquote,
    words,
)

_DESCRIPTION = rf"\s*+({STRING})?+\s*+({LIST})?+"
# One match per node is several times faster than one per word.
_NODE = re.compile(
    rf"\s*+(?:t\s*+{STRING}|(?:p\s*+{STRING}\s*+({WHOLE})|c\s*+{STRING})\s*+({WHOLE}){_DESCRIPTION})"
    rf'\s*+({WHOLE}){_DESCRIPTION}(?![{{"])',
    re.DOTALL | re.IGNORECASE,
)


def read_efg(scanner: Scanner, options: ReadOptions) -> Tree:
    """Read a whole ``.efg`` file."""
    with scanner.located():
        title, players = scanner.header("EFG", 2)
        scanner.skip_string()
        reader = _Reader(scanner, len(players))
        reader.read_nodes(options)
        scanner.finish("tree")
    parent = np.array(reader.parent, dtype=np.int32)
    infoset, outcome = np.array(reader.infoset), np.array(reader.outcome)
    table = np.array(reader.table).reshape(-1, len(players))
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


class _Reader:
    def __init__(self, scanner: Scanner, players: int) -> None:
        self.scanner, self.players = scanner, players
        self.parent, self.infoset, self.outcome = array("i"), array("i"), array("i")
        self.probability = array("d")
        self.table = array("d", [0.0] * players)  # Row 0 is the null outcome.
        self.owner: list[int] = []
        self.keys: list[str] = []
        self.labels: list[str] = []
        self.actions: list[tuple[str, ...]] = []
        self.chance_actions: list[tuple[str, ...]] = []
        # What each number meant when first described: (meaning, label, list, position).
        self._sets: dict[tuple[int, int], tuple[int, str | None, str, int]] = {}
        self._outcomes: dict[int, tuple[int, str | None, str, int]] = {}
        self._moves: dict[tuple[str, bool], tuple[tuple[str, ...], list[float]]] = {}

    def read_nodes(self, options: ReadOptions) -> None:
        scanner, text, match_node = self.scanner, self.scanner.text, _NODE.match
        add_parent, add_infoset = self.parent.append, self.infoset.append
        add_outcome, add_probability = self.outcome.append, self.probability.append
        position, node = scanner.position, 0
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
            else:
                add_outcome(self._outcome(int(outcome), outcome_name, values))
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
                if depth >= options.max_depth or node + len(pending) >= options.max_nodes:
                    options.check_depth(depth + 1)
                    options.check_nodes(node + 1 + len(pending))
            node += 1
        scanner.position = position

    def _infoset(
        self, player: str | None, key: int, name: str | None, moves: str | None
    ) -> tuple[int, tuple[tuple[str, ...], list[float]]]:
        chance = player is None
        owner = -1 if player is None else int(player)
        known = self._sets.get((owner, key))
        if known is None:
            if not chance and not 1 <= owner <= self.players:
                raise GameError(f"there is no player {owner}: the header lists {self.players}")
            if moves is None:
                raise GameError(f"information set {key} is used before its actions are listed")
            index = CHANCE if chance else len(self.owner)
            known = self._sets[owner, key] = (index, name, moves, self.scanner.mark)
            if not chance:
                self.owner.append(owner - 1)
                self.keys.append(str(key))
                self.labels.append(unquote(name) if name else "")
                self.actions.append(self._parse_moves(moves, chance)[0])
        parsed = self._parse_moves(known[2], chance)
        if name != known[1] or moves != known[2]:
            what = f"information set {key} of {'chance' if chance else f'player {owner}'}"
            if moves is not None and self._parse_moves(moves, chance) != parsed:
                self._refuse(what, "actions or probabilities" if chance else "actions", known)
            self._check_label(what, name, known)
        return known[0], parsed

    def _parse_moves(self, moves: str, chance: bool) -> tuple[tuple[str, ...], list[float]]:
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

    def _outcome(self, key: int, name: str | None, values: str | None) -> int:
        known = self._outcomes.get(key)
        if known is None:
            if key == 0:
                if values is not None and any(payoffs(values[1:-1], self.players)):
                    raise GameError("outcome 0 means no outcome, and cannot have payoffs")
                return 0
            if values is None:
                raise GameError(f"outcome {key} is used before its payoffs are listed")
            self.table.extend(payoffs(values[1:-1], self.players))
            known = self._outcomes[key] = (len(self._outcomes) + 1, name, values, self.scanner.mark)
        elif name != known[1] or values != known[2]:
            row = known[0] * self.players
            before = self.table[row : row + self.players].tolist()
            if values is not None and payoffs(values[1:-1], self.players) != before:
                self._refuse(f"outcome {key}", "payoffs", known)
            self._check_label(f"outcome {key}", name, known)
        return known[0]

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

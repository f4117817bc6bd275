"""Strategies as tables."""

from itertools import islice

from efteam_ext.display.layout import Report, Row
from efteam_ext.game.arrays import Floats
from efteam_ext.game.play import Play
from efteam_ext.game.tree import Tree

_ENTRIES, _ROWS, _LABEL = 3, 24, 60  # What a short report shows.


_SHORTENED = "Shortened. See it all with --full or --json, or in Python with to_dict()."


def add_strategy(result: Report, heading: str, play: Play, side: int, full: bool) -> None:
    strategy, observable = (play.team, play.adversary)[side], play.observable
    mediated = observable is not None and len(play.view.sides[side]) > 1
    shortened = not full and len(strategy) > _ENTRIES
    entries = islice(strategy.reached(play.tree, play.sides[side]), None if full else _ENTRIES)
    for index, (weight, behavior, sets) in enumerate(entries, 1):
        title = f"{heading}: the mediator's advice" if mediated else heading
        if len(strategy) > 1:
            title += f": plan {index} of {len(strategy)}, drawn with probability {weight:.6g}"
        if not mediated:
            sets.sort(key=play.tree.infosets.player.__getitem__)
        shown = sets if full else sets[:_ROWS]
        rows: list[Row] = [("Player", "Knows", "Plays")]
        rows += [(*_whereabouts(play, h, full), _mix(play.tree, h, behavior)) for h in shown]
        if mediated:
            rows = [(*rule, *row) for rule, row in zip(_rules(play, shown), rows, strict=True)]
        if len(shown) < len(sets):
            shortened = True
            rows.append((*[""] * (len(rows[0]) - 2), f"... {len(sets) - len(shown):,} more", ""))
        result.tables.append((title, rows) if sets else (f"{title}: never moves", []))
    if shortened and _SHORTENED not in result.notes:
        result.notes.append(_SHORTENED)


def _rules(play: Play, shown: list[int]) -> list[Row]:
    """Number a mediator's rules, and say which rule and move each follows."""
    assert play.observable is not None
    sets, number = play.tree.infosets, {infoset: n for n, infoset in enumerate(shown, 1)}
    rules: list[Row] = [("Rule", "After")]
    for infoset, slot in zip(shown, play.observable.after[shown].tolist(), strict=True):
        earlier = sets.of_slot[slot]
        move = _action(play.tree, earlier, slot - sets.start[earlier]) if slot >= 0 else ""
        rules.append((str(number[infoset]), move and f"{number[earlier]}: {move}"))
    return rules


def _whereabouts(play: Play, infoset: int, full: bool) -> tuple[str, str]:
    tree = play.tree
    if play.observable:
        tree, infoset = play.observable.source, play.observable.reported[infoset]
    sets, seat = tree.infosets, tree.infosets.player[infoset]
    label = sets.labels[infoset] or f"set {sets.keys[infoset]}"
    if not full and len(label) > _LABEL:
        label = label[: _LABEL // 2] + "..." + label[-_LABEL // 2 :]
    return tree.players[seat] or str(tree.number(seat)), label


def _action(tree: Tree, infoset: int, action: int) -> str:
    labels = tree.infosets.actions[infoset]
    distinct = labels[action] and labels.count(labels[action]) == 1
    return labels[action] if distinct else f"{labels[action]} #{action + 1}".strip()


def _mix(tree: Tree, infoset: int, behavior: Floats) -> str:
    played = [(a, p) for a, p in enumerate(behavior[tree.infosets.slots(infoset)]) if p >= 5e-7]
    if len(played) == 1:
        return _action(tree, infoset, played[0][0])
    return ", ".join(f"{_action(tree, infoset, a)} {p:.4g}" for a, p in played)

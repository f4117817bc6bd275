"""Writing games in the strict dialect that pygambit reads."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

from efteam_ext import Tree
from efteam_ext.hosts import CHANCE, LEAF, chance_words, payoff_words

# Gambit takes printable ASCII alone, and does not read backslashes as it writes them.
_FOREIGN = re.compile(r"[^ -\[\]-~]")


def write_efg(tree: Tree) -> str:
    """Return a tree as the text of an ``.efg`` file."""
    sets, quoted = tree.infosets, cache(_labels)
    decisions = [""] * len(sets)
    for seat in range(len(tree.players)):
        own = (sets.player == seat).nonzero()[0].tolist()
        keys = [sets.keys[h] for h in own]
        if not all(re.fullmatch("[1-9][0-9]{0,8}", key) for key in keys):
            keys = [str(count + 1) for count in range(len(own))]
        names = _labels((sets.labels[h] for h in own), blank=True)
        for infoset, key, name in zip(own, keys, names, strict=True):
            actions = " ".join(quoted(sets.actions[infoset]))
            decisions[infoset] = f'p "" {seat + 1} {key} {name} {{ {actions} }} 0'

    lines = [f'EFG 2 R {_header(tree, _players(tree))}\n""\n']
    payoffs, chances = map(", ".join, payoff_words(tree).tolist()), enumerate(chance_words(tree))
    outcomes: dict[str, str] = {}
    for infoset in tree.infoset.tolist():
        if infoset == LEAF:
            # Gambit's time grows with the square of the outcomes, so equal ones are shared.
            if (values := next(payoffs)) not in outcomes:
                count = len(outcomes) + 1
                outcomes[values] = f't "" {count} "o{count}" {{ {values} }}'
            lines.append(outcomes[values])
        elif infoset == CHANCE:
            index, shares = next(chances)
            labels = tree.chance_actions[index] if tree.chance_actions else ("",) * len(shares)
            moves = " ".join(map(" ".join, zip(quoted(labels), shares, strict=True)))
            lines.append(f'c "" {index + 1} "" {{ {moves} }} 0')
        else:
            lines.append(decisions[infoset])
    return "\n".join(lines) + "\n"


def write_nfg(tree: Tree) -> str:
    """Return the tree of a table as the text of an ``.nfg`` file."""
    strategies = " ".join(
        f"{{ {' '.join(_in_table(_labels(own)))} }}" for own in tree.infosets.actions
    )
    # The file varies the first player's strategy fastest.
    table = payoff_words(tree).T.reshape(len(tree.players), *tree.infosets.size).ravel(order="F")
    header = _header(tree, _in_table(_players(tree)))
    return f'NFG 1 R {header} {{ {strategies} }}\n""\n{" ".join(table)}\n'


def _header(tree: Tree, players: Sequence[str]) -> str:
    return f"{_labels([tree.title], blank=True)[0]} {{ {' '.join(players)} }}"


def _players(tree: Tree) -> list[str]:
    return _labels(tree.players, reserved=["Chance"])  # Gambit keeps that label for itself.


def _in_table(quoted: list[str]) -> list[str]:
    """Gambit renames a new table's 1, 2, ... in turn, and refuses a number still in use."""
    position = {f'"{count + 1}"': count for count in range(len(quoted))}
    taken, written = set(quoted), []
    for count, label in enumerate(quoted):
        if position.get(label, count) > count:
            while label in taken:
                label = label[:-1] + '_"'
        written.append(label)
    return written


def _labels(
    labels: Iterable[str], *, blank: bool = False, reserved: Iterable[str] = ()
) -> list[str]:
    """Quote labels as ASCII, and make them distinct. ``blank`` lets empty ones stay."""
    repeats: Counter[str] = Counter()
    taken = set(reserved)
    written = []
    for position, label in enumerate(labels):
        plain = _FOREIGN.sub(lambda found: f"<U+{ord(found[0]):04X}>", " ".join(label.split()))
        name = plain = plain or ("" if blank else str(position + 1))
        while name and name in taken:
            repeats[plain] += 1
            name = f"{plain} ({repeats[plain] + 1})"
        taken.add(name)
        written.append('"' + name.replace('"', '\\"') + '"')
    return written

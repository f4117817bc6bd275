"""Writing games in the strict dialect that pygambit reads."""

import re
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

from efteam_ext.game.tree import CHANCE, LEAF, Tree

# Gambit takes printable ASCII alone, and does not read backslashes as it writes them.
_FOREIGN = re.compile(r"[^ -\[\]-~]")


def write_efg(tree: Tree) -> str:
    """Return a tree as the text of an ``.efg`` file."""
    sets, (start, children) = tree.infosets, tree.children
    quoted, number, exact = cache(_labels), cache(_number), cache(_distribution)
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

    lines = [f'EFG 2 R {_header(tree)}\n""\n']
    payoffs, chances = map(tuple, tree.payoffs.tolist()), 0
    outcomes: dict[tuple[float, ...], str] = {}
    for node, infoset in enumerate(tree.infoset.tolist()):
        if infoset == LEAF:
            # Gambit's time grows with the square of the outcomes, so equal ones are shared.
            if (values := next(payoffs)) not in outcomes:
                count = len(outcomes) + 1
                outcomes[values] = f't "" {count} "o{count}" {{ {", ".join(map(number, values))} }}'
            lines.append(outcomes[values])
        elif infoset == CHANCE:
            shares = exact(
                tuple(tree.probability[children[start[node] : start[node + 1]]].tolist())
            )
            labels = tree.chance_actions[chances] if tree.chance_actions else ("",) * len(shares)
            moves = " ".join(map(" ".join, zip(quoted(labels), shares, strict=True)))
            chances += 1
            lines.append(f'c "" {chances} "" {{ {moves} }} 0')
        else:
            lines.append(decisions[infoset])
    return "\n".join(lines) + "\n"


def write_nfg(tree: Tree) -> str:
    """Return the tree of a table as the text of an ``.nfg`` file."""
    strategies = " ".join(f"{{ {' '.join(_labels(own))} }}" for own in tree.infosets.actions)
    # The file varies the first player's strategy fastest.
    table = tree.payoffs.T.reshape(len(tree.players), *tree.infosets.size).ravel(order="F")
    body = " ".join(map(_number, table.tolist()))
    return f'NFG 1 R {_header(tree)} {{ {strategies} }}\n""\n{body}\n'


def _header(tree: Tree) -> str:
    players = _labels(["Chance", *tree.players])[1:]  # Gambit keeps that label for itself.
    return f"{_labels([tree.title], blank=True)[0]} {{ {' '.join(players)} }}"


def _labels(labels: Iterable[str], *, blank: bool = False) -> list[str]:
    """Quote labels as ASCII, and make them distinct. ``blank`` lets empty ones stay."""
    repeats: Counter[str] = Counter()
    taken: dict[str, None] = {}
    written = []
    for position, label in enumerate(labels):
        plain = _FOREIGN.sub(lambda found: f"<U+{ord(found[0]):04X}>", " ".join(label.split()))
        name = plain = plain or ("" if blank else str(position + 1))
        while name and name in taken:
            repeats[plain] += 1
            name = f"{plain} ({repeats[plain] + 1})"
        taken[name] = None
        written.append('"' + name.replace('"', '\\"') + '"')
    return written


def _number(value: float) -> str:
    simple = Fraction(value).limit_denominator(100_000)
    short = abs(value) < 1e15 and float(simple) == value
    return min(str(simple), repr(value), key=len) if short else repr(value).replace("e+", "e")


def _distribution(probabilities: tuple[float, ...]) -> list[str]:
    """Rationals that sum to exactly 1."""
    shares = []
    for probability in probabilities:
        simple = Fraction(probability).limit_denominator(1_000_000)
        close = abs(simple - probability) <= 1e-15 * probability
        shares.append(simple if close else Fraction(repr(probability)))
    shares[shares.index(max(shares))] += 1 - sum(shares)
    return list(map(str, shares))

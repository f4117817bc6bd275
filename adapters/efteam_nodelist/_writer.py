"""Writing any game as a node list."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Context, Decimal, Inexact
from functools import cache
from itertools import chain

from efteam_ext import GameError, Tree
from efteam_ext.hosts import CHANCE, LEAF, chance_words, payoff_words, printable
from efteam_nodelist._reader import HOST

_MAX_STEPS = 2 * 10**8  # In all paths together: a few gigabytes.


def write_node_list(tree: Tree) -> str:
    """Return a tree as the text of a node list."""
    if int(tree.depth.sum()) > _MAX_STEPS:
        raise GameError(
            f"a node list spells out each path, which here takes over {_MAX_STEPS:,} moves in all: "
            "write an .efg file instead"
        )
    sets, payoffs, chances = tree.infosets, payoff_words(tree).tolist(), chance_words(tree)
    decimals, notes = _decimals(chain.from_iterable([*payoffs, *chances]))
    lines = [f"# {printable(tree.title)}"] * bool(tree.title)
    lines += [f"# player {seat}: {printable(name)}" for seat, name in enumerate(tree.players, 1)]
    lines += notes

    labels, owner = cache(_actions), sets.player.tolist()
    members: list[list[str]] = [[] for _ in owner]
    leaves, draws, pending = iter(payoffs), enumerate(chances), [""]
    for infoset in tree.infoset.tolist():
        path = pending.pop()
        if infoset == LEAF:
            paid = " ".join(f"{seat}={decimals[word]}" for seat, word in enumerate(next(leaves), 1))
            lines.append(f"node {path or '/'} leaf payoffs {paid}")
            continue
        if infoset == CHANCE:
            index, shares = next(draws)
            moves = labels(
                tree.chance_actions[index] if tree.chance_actions else ("",) * len(shares)
            )
            listed = " ".join(f"{m}={decimals[s]}" for m, s in zip(moves, shares, strict=True))
            mover, content = "C", f"chance actions {listed}"
        else:
            moves, player = labels(sets.actions[infoset]), owner[infoset] + 1
            mover, content = f"P{player}", f"player {player} actions {' '.join(moves)}"
            members[infoset].append(path or "/")
        lines.append(f"node {path or '/'} {content}")
        pending += [f"{path}/{mover}:{move}" for move in reversed(moves)]
    for name, paths in zip(_set_names(tree), members, strict=True):
        lines.append(f"infoset {name} nodes {' '.join(paths)}")
    return "\n".join(lines) + "\n"


def _decimals(words: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """Other programs read no fractions. Give each a decimal, and a comment if that is rounded."""
    decimals = {word: word for word in words}
    fractions = [word for word in decimals if "/" in word]
    taken, notes = set(decimals), []
    for word in fractions:
        top, bottom = map(Decimal, word.split("/"))
        context = Context(prec=17)
        decimal = f"{context.divide(top, bottom):f}"
        if decimal in taken:  # By a number that is nearly the same. Mark this one far to the right.
            decimal += "." * ("." not in decimal) + f"{len(taken):030}1"
            context.flags[Inexact] = True
        if context.flags[Inexact]:
            notes.append(f"# exactly {decimal} is {word}")
        decimals[word] = decimal
        taken.add(decimal)
    return decimals, notes


def _set_names(tree: Tree) -> list[str]:
    """A node list's own names stay. Others become words that no two sets share."""
    sets = tree.infosets
    if tree.origin.host == HOST:
        return list(sets.keys)
    names = zip(sets.player.tolist(), sets.keys, sets.labels, strict=True)
    return _words((f"P{seat + 1}:{label or key}" for seat, key, label in names), r"\s+")


def _actions(labels: tuple[str, ...]) -> list[str]:
    return _words(labels, r"[\s/=]+")


def _words(labels: Iterable[str], separators: str) -> list[str]:
    repeats: Counter[str] = Counter()
    taken: dict[str, None] = {}
    for position, label in enumerate(labels, 1):
        word = plain = printable(re.sub(separators, "_", label.strip())) or str(position)
        while word in taken:
            repeats[plain] += 1
            word = f"{plain}_{repeats[plain] + 1}"
        taken[word] = None
    return list(taken)

"""Reading a node list, in time and memory linear in its size."""

from array import array
from collections.abc import Callable
from itertools import accumulate
from typing import NoReturn

import numpy as np

from efteam_ext import GameError, Tree
from efteam_ext.hosts import (
    CHANCE,
    LEAF,
    TICK,
    Infosets,
    Origin,
    Rationals,
    ReadOptions,
    assemble,
    quote,
)
from efteam_nodelist._contents import Moves, read_moves, read_payoffs
from efteam_nodelist._lines import Lines, show_path

HOST = "nodelist"


def read_node_list(text: str, name: str, options: ReadOptions) -> Tree:
    """Read the text of a file."""
    lines = Lines(text, name, options)

    def tick() -> None:
        options.tick(len(lines.paths))

    moves = read_moves(lines, tick)
    of_node = [moves[content] for content in lines.content]
    ends = [content for content, found in enumerate(moves) if found is None]
    order, parent, action = _walk(lines, of_node, options, tick)
    table, written = read_payoffs(lines, ends, tick)
    players = table.shape[1]
    for index, found in enumerate(moves):
        if found and found.player >= players:
            raise lines.content_error(index, f"no leaf pays its player, {found.player + 1}")
    listed = list(of_node)
    infoset, infosets = _infosets(lines, of_node, tick)
    if any(old is not new for old, new in zip(listed, of_node, strict=True)):
        order, parent, action = _walk(lines, of_node, options, tick)

    sets, content = np.array(infoset)[order], np.array(lines.content)[order]
    rows = np.searchsorted(ends, content[sets == LEAF]).astype(np.int32)
    inner = [found for found in moves if found]
    start = np.array(
        [*accumulate((len(found.weights) if found else 0 for found in moves), initial=1)]
    )
    above = np.array(parent)
    by_chance = (above >= 0) & (sets[above] == CHANCE)
    move = np.where(by_chance, start[content[above]] + action, 0).astype(np.int32)
    weights = " ".join(["1", *(weight for found in inner for weight in found.weights)])
    labels = [found.labels if found else () for found in moves]
    return assemble(
        "",
        [f"P{seat + 1}" for seat in range(players)],
        above,
        sets,
        np.array([1.0, *(chance for found in inner for chance in found.chances)])[move],
        table[rows],
        infosets,
        [labels[index] for index in content[sets == CHANCE].tolist()],
        Origin(HOST),
        depth_first=True,
        written_payoffs=written and written.take(rows),
        written_probability=Rationals(weights.encode(), move) if by_chance.any() else None,
    )


def _walk(
    lines: Lines, moves: list[Moves | None], options: ReadOptions, tick: Callable[[], None]
) -> tuple["array[int]", "array[int]", "array[int]"]:
    """Return the nodes depth first, the place of each one's parent, and the move that led to it."""
    nodes, paths, max_depth = lines.nodes, lines.paths, options.max_depth
    if "" not in nodes:
        first = lines.line[0] if paths else lines.sets[0][0]
        raise lines.error(first, 'there is no root, node "/": the file may be cut off')
    order, parent, action = array("i"), array("i"), array("i")
    reached, pending = bytearray(len(paths)), [(nodes[""], -1, 0, 0)]
    while pending:
        node, above, move, depth = pending.pop()
        if not (place := len(order)) % TICK:
            tick()
        if reached[node]:
            raise lines.node_error(node, "two different moves lead to it")
        reached[node] = True
        order.append(node)
        parent.append(above)
        action.append(move)
        if (here := moves[node]) is None:
            continue
        path, depth = paths[node], depth + 1
        try:
            if depth > max_depth:
                options.check_depth(depth)
            children = [(nodes[path + step], place, a, depth) for a, step in enumerate(here.steps)]
        except GameError as error:
            raise lines.node_error(node, error) from None
        except KeyError as error:
            cause = f"its child {show_path(error.args[0])} is missing: the file may be cut off"
            raise lines.node_error(node, cause) from None
        pending += reversed(children)
    if len(order) < len(paths):
        _explain_unreached(lines, moves, reached)
    return order, parent, action


def _explain_unreached(lines: Lines, moves: list[Moves | None], reached: bytearray) -> NoReturn:
    stray = (node for node, found in enumerate(reached) if not found)
    node = min(stray, key=lambda node: lines.paths[node].count("/"))
    path, slash, step = lines.paths[node].rpartition("/")
    if not slash or (path and path[0] != "/"):
        raise lines.node_error(node, "a path must start with /")
    if path not in lines.nodes:
        raise lines.node_error(node, f"its parent {show_path(path)} is missing")
    above = lines.nodes[path]
    cause = f"has no move {quote(step)}" if moves[above] else "is a leaf"
    raise lines.node_error(node, f"its parent, on line {lines.line[above]}, {cause}")


def _infosets(
    lines: Lines, moves: list[Moves | None], tick: Callable[[], None]
) -> tuple[list[int], Infosets]:
    """Return each node's set, and the sets. ``moves`` take the order of a set's first node."""
    infoset = [LEAF if here is None else CHANCE for here in moves]
    named: dict[tuple[int, str], int] = {}  # The line of each set.
    actions: list[tuple[str, ...]] = []
    count = 0
    for line, name, rest in lines.sets:
        keyword, *paths = rest.split()
        if keyword.lower() != "nodes" or not paths:
            raise lines.error(line, f"infoset {quote(name)}: expected the word nodes, then paths")
        first = None
        for path in paths:
            if not (count := count + 1) % TICK:
                tick()
            node = lines.nodes.get(path.rstrip("/"), -1)
            here = moves[node]
            if node < 0 or here is None or here.player == CHANCE or infoset[node] >= 0:
                cause = _why_not_a_member(lines, node, here, infoset, named)
                raise lines.error(line, f"infoset {quote(name)}: node {show_path(path)} {cause}")
            first = first or here
            if here is not first:
                if (here.player, sorted(here.labels)) != (first.player, sorted(first.labels)):
                    cause = (
                        f"{_describe(lines, paths[0], first)}, but {_describe(lines, path, here)}"
                    )
                    raise lines.error(line, f"the nodes of infoset {quote(name)} disagree: {cause}")
                if here.labels != first.labels:
                    moves[node] = first
            infoset[node] = len(actions)
        assert first is not None
        if (before := named.setdefault((first.player, name), line)) != line:
            raise lines.error(line, f"infoset {quote(name)} is given twice: also on line {before}")
        actions.append(first.labels)
    for node, here in enumerate(moves):
        if here and here.player != CHANCE and infoset[node] < 0:
            name = lines.paths[node] or "/"
            while (here.player, name) in named:
                name += "'"
            named[here.player, name], infoset[node] = lines.line[node], len(actions)
            actions.append(here.labels)
    keys = [name for _, name in named]
    owners = np.array([player for player, _ in named], dtype=np.int32)
    return infoset, Infosets(owners, keys, keys, actions)


def _why_not_a_member(
    lines: Lines,
    node: int,
    here: Moves | None,
    infoset: list[int],
    named: dict[tuple[int, str], int],
) -> str:
    if node < 0:
        return "is not in the file"
    if here is None or here.player == CHANCE:
        return f"is a {'chance node' if here else 'leaf'}, on line {lines.line[node]}"
    if infoset[node] == len(named):
        return "is listed twice"
    (_, name), line = list(named.items())[infoset[node]]
    return f"is also in infoset {quote(name)}, on line {line}"


def _describe(lines: Lines, path: str, moves: Moves) -> str:
    line, actions = lines.line[lines.nodes[path.rstrip("/")]], quote(" ".join(moves.labels))
    return f"{show_path(path)} on line {line} has player {moves.player + 1} and actions {actions}"

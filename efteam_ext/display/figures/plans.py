"""A strategy as a grid: a row for each set, and for each plan a column as wide as its weight."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb

from efteam_ext.display.figures.canvas import (
    BLANK,
    FAINT,
    INK,
    LINE,
    MARGIN,
    OTHER,
    Canvas,
    Picture,
    action_colors,
    width,
)
from efteam_ext.display.labels import elided
from efteam_ext.display.numbers import probability
from efteam_ext.display.sheet import Sheet
from efteam_ext.game.arrays import Bools, Floats

_ROWS, _LABEL = 40, 60
_WIDTH, _BAR = 4.0, 0.145  # Inches.
_SMALL = 7.0  # Points.


@dataclass(frozen=True)
class _Cell:
    """A part of a row, from 0 to 1 both across and down."""

    action: str
    text: str
    left: float
    right: float
    top: float = 0.0
    bottom: float = 1.0


def draw_plans(sheet: Sheet, title: str) -> Picture:
    """Draw a side's strategy. Of many sets, it takes those that differ and come up most."""
    canvas, lottery, differs = Canvas(), len(sheet.weights) > 1, sheet.differing()
    ranked = sheet.choices[np.argsort(~differs[sheet.choices], kind="stable")]
    sets = sorted(sheet.in_order(ranked[:_ROWS], brief=True), key=lambda h: not differs[h])
    labels = _labels(sheet, sets)
    players = ["" if sheet.mediator else elided(sheet.player(h), 24) for h in sets]
    indent = MARGIN + max((width(name, weight="bold") + 0.1 for name in players if name), default=0)
    left = max((indent + width(label) for label in labels), default=MARGIN) + 0.1
    edges = np.cumsum([0.0, *(float(sheet.weights[plan]) for plan in sheet.heaviest)])

    canvas.text(MARGIN, y := MARGIN + 0.07, elided(title, 90), 9, weight="bold")
    if len(sets) < len(ranked) or not sets:
        canvas.text(MARGIN, y := y + LINE, _selection(sheet, differs[ranked]), color=FAINT)
    y = _name_plans(canvas, sheet, left, y + 0.08, edges) if lottery and sets else y + 0.08
    tops: list[float] = []
    last = (-1, -1)
    for infoset, player, label in zip(sets, players, labels, strict=True):
        block = (int(differs[infoset]), sheet.seat(infoset) * bool(player))
        if block[0] != last[0] and differs[sets[0]] != differs[sets[-1]]:
            heading = "where the plans " + ("differ" if block[0] else "agree")
            y += LINE + 0.05 * bool(tops)
            canvas.text(MARGIN, y, heading, color=FAINT, style="italic")
        elif tops and block != last:
            y += 0.06
        canvas.text(indent, y := y + LINE, label)
        if block != last:
            canvas.text(MARGIN, y, player, weight="bold")
        tops.append(y - _BAR / 2)
        last = block

    rows = [_lottery_row(sheet, h, edges) if lottery else _behavior_row(sheet, h) for h in sets]
    key = _fill(canvas, sheet, rows, left, tops)
    # Only plans that are wide enough are set apart.
    gaps = left + _WIDTH * edges[1:-1][np.diff(edges)[:-1] > 0.012]
    lines = [[(x, top), (x, top + _BAR)] for x in gaps for top in tops]
    canvas.axes.add_collection(LineCollection(lines, colors="white", lw=0.8))
    if sets:
        name = f"cumulative weight of the {len(edges) - 1:,} plans" if lottery else "probability"
        y = _scale(canvas, left, y + LINE * 0.7, name)
        y = canvas.legend(left, y + LINE * 1.3, left + _WIDTH, key)
    return canvas.finish(left + _WIDTH + 0.04, y + LINE / 2)


def _selection(sheet: Sheet, differs: Bools) -> str:
    if not len(differs):
        return "It has no choice to make."
    if differs.sum() >= _ROWS:
        return f"Of {differs.sum():,} sets where the plans differ, the {_ROWS} most often in play"
    noun = "rules" if sheet.mediator else "sets"
    which = "all where the plans differ, and those" if differs.any() else "those"
    return f"{_ROWS} of {len(differs):,} {noun}: {which} most often in play"


def _labels(sheet: Sheet, sets: list[int]) -> list[str]:
    if not sheet.mediator:
        return [sheet.short(h, _LABEL) for h in sets]
    # Each rule stands under the one that it follows.
    labels, depth = [], {-1: -1}
    for rule in sets:
        after = sheet.after(rule)
        depth[rule] = depth.get(after[0] if after else -1, 0) + 1
        move = f"{elided(sheet.action(*after), 14)} \N{RIGHTWARDS ARROW} " if after else ""
        where = sheet.whereabouts(sheet.reported(rule), _LABEL)
        labels.append("    " * min(depth[rule], 8) + move + where)
    return labels


def _name_plans(canvas: Canvas, sheet: Sheet, left: float, y: float, edges: Floats) -> float:
    """Head the columns for as long as they are wide enough, and return the last line's height."""
    named = False
    for plan, low, high in zip(sheet.heaviest, edges, edges[1:], strict=False):
        weight = sheet.weights[plan]
        texts = (str(plan + 1), probability(weight, False) if sheet.exact else f"{weight:.2f}")
        if max(width(text, _SMALL) for text in texts) + 0.03 > (high - low) * _WIDTH:
            break
        for line, text in enumerate(texts):
            middle = left + _WIDTH * (low + high) / 2
            canvas.text(middle, y + LINE + line * 0.14, text, _SMALL, ha="center")
        named = True
    for line, name in enumerate(("plan", "weight") * named):
        canvas.text(left - 0.1, y + LINE + line * 0.14, name, _SMALL, ha="right", color=FAINT)
    return y + (LINE + 0.14) * named


def _behavior_row(sheet: Sheet, infoset: int) -> list[_Cell]:
    cells, low = [], 0.0
    for action, share in sheet.mix(infoset):
        name = sheet.action(infoset, action)
        text = elided(name, 30) + f" {probability(share, False)}" * (share < 0.9995)
        cells.append(_Cell(name, text, low, low + float(share)))
        low += float(share)
    return cells


def _lottery_row(sheet: Sheet, infoset: int, edges: Floats) -> list[_Cell]:
    """A mix is split from top to bottom: side by side, it would look tied to the other rows."""
    shares = sheet.shares(infoset)[:, sheet.heaviest]
    # Neighbors that play alike are one cell, so that thousands of plans make a small file.
    firsts = np.flatnonzero(np.append(True, (shares[:, 1:] != shares[:, :-1]).any(axis=0)))
    cells = []
    for first, low, high in zip(firsts, edges[firsts], [*edges[firsts[1:]], 1.0], strict=True):
        top = 0.0
        for action in np.flatnonzero(shares[:, first]).tolist():
            name, share = sheet.action(infoset, action), shares[action, first]
            cells.append(_Cell(name, "", low, high, top, top + share))
            top += share
    return cells


def _fill(
    canvas: Canvas, sheet: Sheet, rows: list[list[_Cell]], left: float, tops: list[float]
) -> dict[str, str]:
    """Paint the rows, and return the key to their colors."""
    areas: dict[str, float] = defaultdict(float)
    for cell in (cell for row in rows for cell in row):
        areas[cell.action] += (cell.right - cell.left) * (cell.bottom - cell.top)
    colors = action_colors(sheet.game, sorted(areas, key=lambda name: -areas[name]))
    boxes, faces = [], []
    for row, y in zip(rows, tops, strict=True):
        for part in (_Cell("", "", 0.0, 1.0), *row):
            color = colors.get(part.action, OTHER) if part.action else BLANK
            x0, x1 = left + _WIDTH * part.left, left + _WIDTH * part.right
            y0, y1 = y + _BAR * part.top, y + _BAR * part.bottom
            boxes.append([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
            faces.append(color)
            if part.text and width(part.text, _SMALL) + 0.05 < x1 - x0:
                ink = "white" if np.dot(to_rgb(color), (0.3, 0.59, 0.11)) < 0.5 else INK
                canvas.text((x0 + x1) / 2, y + _BAR / 2, part.text, _SMALL, ha="center", color=ink)
    canvas.axes.add_collection(PolyCollection(boxes, facecolors=faces, lw=0, antialiased=False))
    key = colors | ({"other actions": OTHER} if len(colors) < len(areas) else {})
    return key | ({"not reached": BLANK} if sum(areas.values()) < len(rows) - 1e-6 else {})


def _scale(canvas: Canvas, left: float, y: float, name: str) -> float:
    ticks = np.linspace(0, 1, 5)
    lines = [[(left + _WIDTH * t, y), (left + _WIDTH * t, y + 0.04)] for t in ticks]
    lines.append([(left, y), (left + _WIDTH, y)])
    canvas.axes.add_collection(LineCollection(lines, colors=INK, lw=0.6, capstyle="projecting"))
    for tick in ticks:
        canvas.text(left + _WIDTH * tick, y + 0.12, f"{tick:g}", _SMALL, ha="center")
    canvas.text(left + _WIDTH / 2, y + 0.28, name, ha="center")
    return y + 0.28

"""The paper's figures from an experiment's table, and bounds against time from a trace."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from efteam_ext._base.errors import GameError
from efteam_ext._base.files import describe_path
from efteam_ext._base.options import NAMES
from efteam_ext.display.figures.canvas import save
from efteam_ext.experiments.summary import grouped, price_rows
from efteam_ext.experiments.table import Row, read_table
from efteam_ext.results.prices import PRICE_NAMES

# The palette of Okabe and Ito, with markers that also work in black and white.
COLORS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,
    "text.usetex": False,
}
_NU = "\N{GREEK SMALL LETTER NU}"
_HOLLOW = Line2D(
    [], [], ls="", marker="o", mfc="white", mec="black", label="some solves unfinished"
)
_CROSS = Line2D([], [], ls="", marker="x", color=COLORS[3], label="unfinished solve")


def draw(table: str, folder: str, extension: str, encoding: str | None = None) -> list[Path]:
    """Draw all figures that a table has data for, and return their paths."""
    header, rows = read_table(table, encoding)
    with matplotlib.rc_context(STYLE):
        figures = _experiment(rows) if "game" in header else _trace(rows)
        written = [save(figure, folder, name, extension) for name, figure in figures]
    if not written:
        raise GameError(f"{describe_path(table)} has no solves to draw")
    return written


def _experiment(rows: list[Row]) -> Iterator[tuple[str, Figure]]:
    # A solve that was killed counts with its time limit.
    times = [
        {
            **row,
            "value": max(row["time_limit"] if row["seconds"] is None else row["seconds"], 1e-3),
            "finished": row["status"] == "optimal",
        }
        for row in rows
        if row["depth"] is not None and (row["seconds"] is not None or row["status"] == "timeout")
    ]
    prices = [row for row in price_rows(rows) if row["depth"] is not None]
    price_titles = {name: f"Price {title}" for name, title in PRICE_NAMES.items()}
    for name, data, column, titles in (
        ("prices", prices, "price", price_titles),
        ("times", times, "concept", NAMES),
    ):
        known = [row for row in data if row[column] in titles and row["players"] is not None]
        for (players,), own in grouped(known, "players").items():
            panels = {titles[key]: [row for row in own if row[column] == key] for key in titles}
            panels = {title: shown for title, shown in panels.items() if shown}
            yield f"{name}-{players}p", _means(panels, timed=name == "times")
            yield f"{name}-boxes-{players}p", _boxes(panels, timed=name == "times")


def _means(panels: dict[str, list[Row]], timed: bool) -> Figure:
    figure = Figure((2.5 * len(panels) + 0.5, 2.9), layout="constrained")
    every = [row for rows in panels.values() for row in rows]
    styles: dict[float | None, dict[str, Any]] = {
        nu: {"color": COLORS[i % len(COLORS)], "marker": MARKERS[i % len(MARKERS)]}
        for i, (nu,) in enumerate(grouped(every, "nu"))
    }
    axes = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    for axis, (title, rows) in zip(axes, panels.items(), strict=True):
        for (nu,), series in grouped(rows, "nu").items():
            cells, style = grouped(series, "depth"), styles[nu]
            depths = [depth for (depth,) in cells]
            means = [fmean(row["value"] for row in cell) for cell in cells.values()]
            axis.plot(depths, means, **style)
            for depth, mean, cell in zip(depths, means, cells.values(), strict=True):
                if not all(row["finished"] for row in cell):
                    axis.plot(depth, mean, mfc="white", **style)
            if not timed:
                low, high = (
                    [fmean(row[end] for row in cell) for cell in cells.values()]
                    for end in ("lower", "upper")
                )
                axis.fill_between(depths, low, high, color=style["color"], alpha=0.15, lw=0)
        _dress(axis, timed, "depth")
        axis.set_title(title)
    axes[0].set_ylabel("mean seconds" if timed else "mean price")
    handles: list[Any] = [Line2D([], [], label=_nu(nu), **style) for nu, style in styles.items()]
    if not all(row["finished"] for row in every):
        handles.append(_HOLLOW)
        if not timed:
            handles.append(Patch(color="gray", alpha=0.25, lw=0, label="proven range"))
            # A solve stopped very early has a range that would flatten all lines.
            highest = max(max(line.get_ydata(orig=False)) for axis in axes for line in axis.lines)
            axes[0].set_ylim(1 - 0.04 * (highest - 1) - 1e-3, 1 + 1.5 * (highest - 1) + 1e-2)
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=min(len(handles), 2 * len(panels) + 1),
        columnspacing=1,
        handletextpad=0.4,
    )
    return figure


def _boxes(panels: dict[str, list[Row]], timed: bool) -> Figure:
    every = [row for rows in panels.values() for row in rows]
    nus = [nu for (nu,) in grouped(every, "nu")]
    figure = Figure((2.5 * len(panels) + 0.5, 1.45 * len(nus) + 1), layout="constrained")
    grid = figure.subplots(
        len(nus), len(panels), sharex=True, sharey=True if timed else "row", squeeze=False
    )
    for axes, nu in zip(grid, nus, strict=True):
        for axis, (title, rows) in zip(axes, panels.items(), strict=True):
            own = [row for row in rows if row["nu"] == nu]
            if cells := grouped(own, "depth"):
                axis.boxplot(
                    [[row["value"] for row in cell] for cell in cells.values()],
                    positions=[depth for (depth,) in cells],
                    widths=0.6,
                    manage_ticks=False,
                    medianprops={"color": COLORS[0], "linewidth": 1.5},
                    flierprops={"markersize": 2.5, "markeredgewidth": 0.6},
                )
            stopped = [(row["depth"], row["value"]) for row in own if not row["finished"]]
            axis.plot(*zip(*stopped, strict=True), ls="", marker="x", color=COLORS[3], zorder=3)
            _dress(axis, timed, "depth" if nu == nus[-1] else "")
            axis.set_title(title if nu == nus[0] else "")
        axes[0].set_ylabel(f"{_nu(nu)}\n{'seconds' if timed else 'price'}")
    if not all(row["finished"] for row in every):
        figure.legend(handles=[_CROSS], loc="outside lower center")
    return figure


def _trace(rows: list[Row]) -> Iterator[tuple[str, Figure]]:
    points = [(row["seconds"], row["lower"], row["upper"]) for row in rows]
    points = [point for point in points if None not in point]
    if points:
        seconds, lower, upper = zip(*points, strict=True)
        figure = Figure((7, 2.8), layout="constrained")
        bounds, gap = figure.subplots(1, 2, sharex=True)
        bounds.step(seconds, upper, where="post", color=COLORS[3], ls="--", label="upper bound")
        bounds.step(seconds, lower, where="post", color=COLORS[0], label="lower bound")
        bounds.fill_between(seconds, lower, upper, step="post", color="gray", alpha=0.15, lw=0)
        bounds.set(xlabel="seconds", ylabel="team total")
        bounds.legend()
        floor = 1e-12 * (upper[0] - lower[0] or 1)
        gaps = [max(high - low, floor) for low, high in zip(lower, upper, strict=True)]
        gap.step(seconds, gaps, where="post", color="black")
        gap.set(xlabel="seconds", ylabel="gap", yscale="log")
        yield "bounds", figure


def _dress(axis: Any, timed: bool, label: str) -> None:
    axis.set(xlabel=label, yscale="log" if timed else "linear")
    axis.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))


def _nu(nu: float | None) -> str:
    return "files" if nu is None else f"{_NU} = {nu:g}"

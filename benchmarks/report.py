"""From the results to the tables and the figure of docs/benchmarks.md."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cases import CASES, GROWTH, RIVALS, Case

Result = dict[str, Any]

PLOTTED = ("tmecor 3K8 1e-06", "tmecor 3L133 1e-06", "tmecom leduc_poker 0.0001")

FAILURES = {
    "disagrees": "disagrees",
    "no start": "not loaded",
    "GameError": "refuses",
    "MemoryError": "out of memory",
}


def median(runs: list[Result]) -> Result:
    """The middle run by time, or the slower of two. An unfinished run is slower than any other."""
    return sorted(runs, key=lambda run: (not run["solved"], run.get("seconds", 0)))[len(runs) // 2]


def write_report(results: dict[str, Any], docs: Path) -> None:
    """Replace each table on the page, and draw the figure."""
    tables = {name: _comparison(name, results) for name in ("tmecor", "tmecom", "tme")}
    tables |= {"search": _search(results), "growth": _growth(results)}
    tables["chores"] = _table(
        ["", "seconds", "target"],
        [(name, _short(seconds), target or "") for name, seconds, target in results["chores"]],
    )
    page = docs / "benchmarks.md"
    text = page.read_text()
    for name, table in tables.items():
        text = re.sub(rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)", rf"\g<1>{table}\2", text)
    page.write_text(text)
    _draw(results, docs / "figures" / "gap.png")


def _comparison(table: str, results: dict[str, Any]) -> str:
    header = ["game", "leaves", "gap", "target s", "**efteam** s", "MB", "gap reached"]
    header += ["plans"] * (table == "tmecor")
    rows = []
    for case in (case for case in CASES if case.table == table):
        runs = {name: median(seeds) for name, seeds in results[case.key].items()}
        ours = runs["efteam"]
        time = _short(ours["seconds"]) + ("" if ours["solved"] else ", unfinished")
        row = [case.label, f"{ours['leaves']:,}", _gap(case.gap), case.target or "", f"**{time}**"]
        row += [_megabytes(ours), _gap(ours["gap"]), *[ours["support"]] * (table == "tmecor")]
        rows.append(row + [_rival(runs.get(name), ours) for name in RIVALS[table]])
    return _table(header + list(RIVALS[table]), rows)


def _rival(run: Result | None, ours: Result) -> str:
    if run is None:
        return ""
    if "error" in run:
        return next((text for sign, text in FAILURES.items() if sign in run["error"]), "fails")
    if run["solved"]:
        ratio = run["seconds"] / ours["seconds"]
        return f"{_short(run['seconds'])} s, {_short(ratio)}x, {_megabytes(run)} MB"
    left = f", gap {_gap(run['gap'])}" if "gap" in run else ""
    return f">{_short(run['limit'] / ours['seconds'])}x{left}"


def _search(results: dict[str, Any]) -> str:
    rows = [
        (case.label, name, _short(run["seconds"]), f"{run['lower']:.7f}", f"{run['upper']:.7f}")
        for case in CASES
        if case.table == "search"
        for name, (run,) in results[case.key].items()
    ]
    return _table(["game", "solver", "seconds", "strategy guarantees", "upper bound"], rows)


def _growth(results: dict[str, Any]) -> str:
    cases: dict[str, Case] = {case.key: case for case in CASES}
    rows = []
    for keys in GROWTH:
        small, large = (median(results[key]["efteam"]) for key in keys)
        factors = [
            f"{_short(large[fact] / small[fact])}x" for fact in ("leaves", "seconds", "memory")
        ]
        concept = {"tmecor": "TMECor", "tmecom": "TMECom"}[cases[keys[0]].table]
        rows.append([concept, *(cases[key].label for key in keys), *factors])
    return _table(["", "from", "to", "leaves", "time", "memory"], rows)


def _draw(results: dict[str, Any], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    from efteam_ext.experiments.plots import COLORS, STYLE

    with matplotlib.rc_context(STYLE):
        figure = Figure((9, 3.4), layout="constrained")
        for axis, key in zip(figure.subplots(1, len(PLOTTED), sharey=True), PLOTTED, strict=True):
            for color, (name, (run,)) in zip(COLORS, results[key].items(), strict=False):
                points = [(seconds, max(gap, 1e-7)) for seconds, gap in run["curve"]]
                if name in ("columns", "dag") or "error" in run:
                    continue
                if points:
                    points += [(run["limit"], points[-1][1])] * (not run["solved"])
                    axis.step(*zip(*points, strict=True), where="post", color=color, label=name)
                elif run["solved"]:
                    axis.plot(run["seconds"], 1e-7, "o", color=color, label=name)
            concept, game, _ = key.split()
            title = f"{game}, {'TMECor' if concept == 'tmecor' else 'two players'}"
            axis.set(xscale="log", yscale="log", xlabel="seconds", title=title, xlim=(0.01, 100))
            axis.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2)
        figure.axes[0].set_ylabel("gap")
        figure.savefig(path)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def _short(number: float) -> str:
    return f"{number:.0f}" if number >= 9.95 else f"{number:.2g}"


def _gap(gap: float) -> str:
    return "<1e-9" if gap < 1e-9 else f"{gap:.0e}".replace("e-0", "e-").replace("e+00", "")


def _megabytes(run: Result) -> str:
    return f"{run['memory'] / 1e6:,.0f}"

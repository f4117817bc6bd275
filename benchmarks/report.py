"""From the results to the tables and the figure of docs/benchmarks.md."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cases import CASES, DECK, FULL, MERGED, METHODS

Result = dict[str, Any]

PLOTTED = ("tmecor 3K4 1e-06", "tmecor 3L133 1e-06", "tmecom leduc_poker 0.0001")
LIBRARIES = ("mip", "numba", "scipy", "open_spiel", "pygambit", "pyscipopt", "LiteEFG")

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
    names = ("tmecor", "large", "tmecom", "exact", "tme", "teams")
    tables = {name: _comparison(name, results) for name in names}
    tables |= {"proof": _proofs(results), "values": _values(results)}
    tables["chores"] = table(
        ["", "seconds"], [(name, _short(seconds)) for name, seconds in results["chores"]]
    )
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    minutes = sum(results["spent"].values()) / 60
    tables["run"] = f"This run took {minutes:.0f} minutes, with {libraries}.\n"
    fill(docs / "benchmarks.md", tables)
    _draw(results, docs / "figures" / "gap.png")


def fill(page: Path, blocks: dict[str, str]) -> None:
    """Replace what stands between ``<!-- name -->`` and ``<!-- end -->``, for each name."""
    text = page.read_text()
    for name, block in blocks.items():
        start = text.index(f"<!-- {name} -->\n") + len(f"<!-- {name} -->\n")
        text = text[:start] + block + text[text.index("<!-- end -->", start) :]
    page.write_text(text)


def _comparison(section: str, results: dict[str, Any]) -> str:
    cases = [case for case in CASES if case.table == section]
    rivals = list(dict.fromkeys(name for case in cases for name in case.rivals))
    rows = []
    for case in cases:
        runs = {name: median(seeds) for name, seeds in results[case.key].items()}
        ours = runs["efteam"]
        left = "" if ours["solved"] else f", unfinished at {_gap(ours.get('gap', math.inf))}"
        row = {
            "game": case.label,
            "leaves": f"{ours.get('leaves', 0):,}",
            "gap": _gap(case.gap) if case.gap else "",
            "reading s": _short(ours["reading"]) if section == "large" else "",
            "**efteam** s": f"**{_short(ours['seconds'])}**{left}",
            "MB": _megabytes(ours),
            "plans": ours.get("support", "") if case.concept == "tmecor" else "",
        }
        rows.append(row | {name: _rival(runs.get(name), ours) for name in rivals})
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    return table(header, ([row[name] for name in header] for row in rows))


def _rival(run: Result | None, ours: Result) -> str:
    if run is None:
        return ""
    if "error" in run:
        return next((text for sign, text in FAILURES.items() if sign in run["error"]), "fails")
    if run["solved"]:
        ratio = run["seconds"] / ours["seconds"]
        return f"{_short(run['seconds'])} s, {_short(ratio)}x"
    left = f", gap {_gap(run['gap'])}" if "gap" in run else ""
    return f">{_short(run['limit'] / ours['seconds'])}x{left}"


def _proofs(results: dict[str, Any]) -> str:
    rows = [
        (case.label, _gap(case.gap), _short(run["seconds"]), _bounds(run), _gap(run["reached"]))
        for case in CASES
        if case.table == "proof"
        for run in results[case.key]["efteam"]
    ]
    return table(["game", "gap", "seconds", "bounds", "gap reached"], rows)


def _values(results: dict[str, Any]) -> str:
    """The tightest TMECor bounds that any row proved for each named game."""
    found: dict[tuple[str, str], list[Result]] = {}
    for case in CASES:
        named = case.game in (MERGED, FULL, DECK) or re.fullmatch("[0-9][A-Z]+[0-9]+", case.game)
        if (named or case.table == "teams") and case.concept == "tmecor":
            runs = [run for runs in results[case.key].values() for run in runs if "support" in run]
            name = case._replace(adversary="").label
            found.setdefault((name, case.adversary or "last"), []).extend(runs)
    rows = []
    for (game, adversary), runs in sorted(found.items(), key=lambda item: _natural(item[0][0])):
        best = {"lower": max(r["lower"] for r in runs), "upper": min(r["upper"] for r in runs)}
        rows.append((game, adversary, f"{runs[0]['leaves']:,}", _bounds(best)))
    return table(["game", "adversary", "leaves", "TMECor value"], rows)


def _natural(name: str) -> tuple[str, list[int]]:
    return re.sub("[0-9]", "", name), [*map(int, re.findall("[0-9]+", name))]


def _bounds(run: Result) -> str:
    """Rounded outward, so that they may be cited."""
    lower, upper = (
        math.floor(Fraction(run["lower"]) * 10**6),
        math.ceil(Fraction(run["upper"]) * 10**6),
    )
    return f"[{lower / 1e6:.6f}, {upper / 1e6:.6f}]"


def _draw(results: dict[str, Any], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    from efteam_ext.experiments.plots import COLORS, STYLE

    with matplotlib.rc_context(STYLE):
        figure = Figure((9, 3.4), layout="constrained")
        for axis, key in zip(figure.subplots(1, len(PLOTTED), sharey=True), PLOTTED, strict=True):
            shown = [item for item in results[key].items() if item[0] not in METHODS]
            for color, (name, (run,)) in zip(COLORS, shown, strict=False):
                points = [(seconds, max(gap, 1e-7)) for seconds, gap in run["curve"]]
                if "error" in run:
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


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table in Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def _short(number: float) -> str:
    return f"{number:.0f}" if number >= 9.95 else f"{number:.2g}"


def _gap(gap: float) -> str:
    return "<1e-9" if gap < 1e-9 else re.sub(r"\.0(?=e)|e\+00|(?<=e-)0", "", f"{gap:.1e}")


def _megabytes(run: Result) -> str:
    return f"{run['memory'] / 1e6:,.0f}"

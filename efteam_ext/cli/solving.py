"""The commands that give results: solve, compare, evaluate and show."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

import efteam_ext
from efteam_ext._base.errors import GameError, quote
from efteam_ext._base.options import METHODS
from efteam_ext.cli import common

if TYPE_CHECKING:
    from efteam_ext.game.tree import Tree

_METHODS = "; ".join(f"{concept}: {', '.join(names[1:])}" for concept, names in METHODS.items())
_REFUTED = 1
_csv = click.option(
    "--csv", "table", metavar="FILE", help="Write the strategies as a tidy table; - prints it."
)


def _counts(context: Any, parameter: Any, text: str | None) -> list[int]:
    try:
        return [] if text is None else [int(count) for count in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{quote(str(text))} is not like 2 or 2,4") from None


@click.command(cls=common.Sectioned)
@click.argument("game")
@click.option(
    "--concept",
    type=click.Choice(list(METHODS), case_sensitive=False),
    default="tmecor",
    show_default=True,
    help="The team talks during play (tmecom), agrees beforehand (tmecor), or neither (tme).",
)
@common.sides
@common.messages
@common.gap
@click.option(
    "--against",
    metavar="STRATEGY",
    help="Among the optimal strategies, earn most against this one: uniform, or a saved one.",
)
@click.option(
    "--concede", default=0.0, metavar="X", help="Give up at most X of the guarantee to earn more."
)
@click.option("--exact", is_flag=True, help="Give the value and the strategies in fractions.")
@click.option(
    "--max-plans", type=int, metavar="K", help="The best TMECor strategy with at most K entries."
)
@click.option("--method", default="auto", show_default=True, metavar="M", help=f"{_METHODS}.")
@common.resources
@common.seed
@common.sharing
@click.option("--resume", metavar="FILE", help="Go on from a saved solution.")
@click.option(
    "--checkpoint", metavar="FILE", help="Save the state there now and then, and go on from it."
)
@click.option(
    "--checkpoint-every",
    default=60.0,
    show_default=True,
    metavar="S",
    help="The seconds between two saves of the state.",
)
@common.as_json
@common.full
@click.option("--ne", is_flag=True, help="Print a TME as Gambit's tools do: NE,p1,p2,...")
@common.output("Save the solution: compactly as NAME.npz, or else as JSON.")
@_csv
@click.option("--trace", metavar="FILE", help="Save the bounds against time, for efteam plot.")
@common.reading
def solve(
    game: str,
    as_json: bool,
    full: bool,
    ne: bool,
    output: str | None,
    table: str | None,
    trace: str | None,
    **options: Any,
) -> int:
    """Find the team's best strategy, and bounds on its value."""
    if ne and (as_json or options["concept"] != "tme" or options["worst_case"]):
        raise GameError("--ne needs --concept tme, and goes with neither --json nor --worst-case")
    _check_printing(as_json or ne or output == "-", table)
    common.check_outputs([output, table, trace, options["checkpoint"]], game, options["against"])
    with _working(game, options) as (tree, progress):
        if ne and tree.forgetting:
            raise GameError("--ne needs perfect recall: without it a TME may be no equilibrium")
        solution = efteam_ext.solve(tree, progress=progress, **options)
    line = ""
    if ne:
        from efteam_ext.hosts._registry import host_function

        line = host_function("gambit", "ne_line")(solution)
    _show(solution, as_json, full, output, line, table, trace)
    return 0 if solution.status == "optimal" else common.STOPPED_EARLY


@click.command(cls=common.Sectioned)
@click.argument("game")
@common.sides
@click.option(
    "--messages",
    callback=_counts,
    metavar="K,L",
    help="Add the TMECor in which each move carries one of so many messages.",
)
@common.gap
@common.resources
@common.seed
@common.as_json
@common.full
@common.output("Save the prices and the three solutions as JSON.")
@common.reading
def compare(game: str, as_json: bool, full: bool, output: str | None, **options: Any) -> int:
    """Solve all three concepts, and price the lack of talk."""
    _check_json_output(output, game)
    counts = options.pop("messages")
    with _working(game, options) as (tree, progress):
        comparison = efteam_ext.compare(tree, progress=progress, messages=counts, **options)
    _show(comparison, as_json, full, output)
    solved = all(solution.status == "optimal" for solution in comparison._rows.values())
    return 0 if solved else common.STOPPED_EARLY


@click.command(cls=common.Sectioned)
@click.argument("game")
@click.argument("strategy")
@common.sides
@common.messages
@click.option(
    "--gap",
    type=float,
    metavar="G",
    help="Let the bounds of each response lie this far apart.  [default: 0]",
)
@common.resources
@common.sharing
@common.as_json
@common.full
@common.output("Save the evaluation as JSON.")
@common.reading
def evaluate(
    game: str, strategy: str, as_json: bool, full: bool, output: str | None, **options: Any
) -> int:
    """Judge a strategy, or check a saved solution.

    STRATEGY is a JSON or .npz file, or uniform. For one player's strategy, this finds what the
    others take by colluding; for a team's, what it guarantees. For a solution it computes the
    bounds again, and exits with status 1 if the strategies refute them.
    """
    _check_json_output(output, game, strategy)
    with _working(game, options) as (tree, progress):
        evaluation = efteam_ext.evaluate(tree, strategy, progress=progress, **options)
    _show(evaluation, as_json, full, output)
    if "refuted" in evaluation.checks.values():
        return _REFUTED
    exact = all(response.status == "optimal" for response in evaluation._responses.values())
    return 0 if exact else common.STOPPED_EARLY


@click.command(cls=common.Sectioned)
@click.argument("game")
@click.argument("solution")
@common.as_json
@common.full
@common.output("Save it again: compactly as NAME.npz, or else as JSON.")
@_csv
@common.reading
def show(
    game: str,
    solution: str,
    as_json: bool,
    full: bool,
    output: str | None,
    table: str | None,
    **options: Any,
) -> None:
    """Print a saved solution, or write it in another format.

    The bounds are the saved ones: efteam evaluate checks them.
    """
    _check_printing(as_json or output == "-", table)
    common.check_outputs([output, table], game, solution)
    loaded = efteam_ext.load_solution(solution, common.read_game(game, options))
    _show(loaded, as_json, full, output, table=table)


@contextmanager
def _working(
    game: str, options: dict[str, Any]
) -> Iterator[tuple["Tree", Callable[..., None] | None]]:
    """Read the game on the clock of the time limit, and show live bounds."""
    from efteam_ext.solvers.linear.workers import start_early

    started = time.monotonic()
    start_early(options["backend"].lower())  # The LP worker starts while NumPy is imported.
    from efteam_ext.display.numbers import bound

    tree = common.read_game(game, options)
    watched = sys.stderr.isatty()  # Rich puts a stand-in there, which may not say.
    with common.live() as update:
        update(description="solving")
        if options["time_limit"] is not None and options["time_limit"] > 0:
            options["time_limit"] = max(options["time_limit"] - (time.monotonic() - started), 0)

        def progress(seconds: float, lower: float, upper: float) -> None:
            size = max(abs(lower), abs(upper))
            ends = f"lower {bound(lower, size, math.floor)}  upper {bound(upper, size, math.ceil)}"
            update(description=f"{ends}  gap {upper - lower:.2g}  (Ctrl-C returns the best so far)")

        yield tree, progress if watched else None


def _check_json_output(output: str | None, *inputs: str) -> None:
    from efteam_ext._base.files import names_archive

    if output is not None and names_archive(output):
        raise GameError("an .npz file holds one solution: this command saves JSON")
    common.check_outputs([output], *inputs)


def _check_printing(printing: bool, table: str | None) -> None:
    if printing and table == "-":
        raise GameError("--csv - needs standard output for itself: name a file")


def _print(pieces: Iterator[str]) -> None:
    sys.stdout.writelines(pieces)
    sys.stdout.flush()  # Now, while a closed pipe still ends the command quietly.


def _show(
    result: Any,
    as_json: bool,
    full: bool,
    output: str | None,
    line: str = "",
    table: str | None = None,
    trace: str | None = None,
) -> None:
    """Write the files, and only then print: after a hangup, printing may fail."""
    from efteam_ext._base.files import write_text
    from efteam_ext.display.tidy import csv_lines
    from efteam_ext.formats.documents import json_pieces

    try:
        if output not in (None, "-") and isinstance(result, efteam_ext.Solution):
            result.save(str(output))
        elif output not in (None, "-"):
            write_text(str(output), json_pieces(result._document()))
        if table not in (None, "-"):
            result.to_csv(table)
        if trace not in (None, "-"):
            _emit_trace(result, trace)
    finally:  # A result that could not be saved is still shown.
        if as_json or output == "-":
            _print(json_pieces(result._document()))
        elif table == "-":
            _print(csv_lines(result._sheets()))
        else:
            click.echo(line or result._report(full).text())
    if trace == "-":
        _emit_trace(result, trace)


def _emit_trace(solution: "efteam_ext.Solution", path: str | None) -> None:
    from efteam_ext.experiments.table import trace_text

    common.emit(trace_text(solution.trace), path)

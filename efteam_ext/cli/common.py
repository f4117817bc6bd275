"""The options and the output that commands share."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import TYPE_CHECKING, Any

import click

from efteam_ext._base.errors import GameError
from efteam_ext._base.files import check_writable, describe_path, read_text, write_text
from efteam_ext._base.options import BACKENDS, MAX_DEPTH, MAX_NODES, SHARING

if TYPE_CHECKING:
    from efteam_ext.game.tree import Tree

Decorator = Callable[[Any], Any]
STOPPED_EARLY = 3
_FILE = re.compile(r"[^,\n]*\.(?:txt|csv|tsv|moves)", re.IGNORECASE)  # Then it is no move.


class StoppedReading(Exception):
    """Ctrl-C came before the game was read."""


_SECTIONS = {
    "The game": "after messages max_nodes max_depth encoding",
    "The sides": "team adversary worst_case sharing",
    "The strategy wanted": "concept against concede max_plans exact",
    "Stopping": "gap time_limit resume checkpoint checkpoint_every",
    "The machine": "method backend seed threads memory_limit",
}


class Sectioned(click.Command):
    """A command whose help groups its options as the docstring of ``solve`` does."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
        rows = {p.name: row for p in options if (row := p.get_help_record(ctx))}
        sections = {
            title: [rows.pop(name) for name in names.split() if name in rows]
            for title, names in _SECTIONS.items()
        }
        for title, listed in (sections | {"Output": list(rows.values())}).items():
            if listed:
                with formatter.section(title):
                    formatter.write_dl(listed)


def together(*decorators: Decorator) -> Decorator:
    """Apply several options as one."""
    return lambda command: reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


max_nodes = click.option(
    "--max-nodes", default=MAX_NODES, show_default=True, metavar="N", help="Refuse a larger game."
)
reading = together(
    click.option(
        "--after",
        metavar="MOVES",
        help="Take the ending of an OpenSpiel game after these actions: numbers or names between "
        "commas, or a file of them.",
    ),
    max_nodes,
    click.option(
        "--max-depth",
        default=MAX_DEPTH,
        show_default=True,
        metavar="N",
        help="Refuse a deeper game.",
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        help="A file's code page, if not Windows-1252. Unicode is detected.",
    ),
)
sides = together(
    click.option("--team", metavar="A,B", help="The team, by label or by the host's numbers."),
    click.option(
        "--adversary", metavar="C", help="The other side. Either option implies the other."
    ),
)
messages = click.option(
    "--messages",
    type=int,
    metavar="K",
    help="Let each member's move carry one of K messages to its partners.",
)
gap = click.option(
    "--gap",
    type=float,
    metavar="G",
    help="Stop when the bounds are this close.  [default: 1e-4 of the payoffs that matter]",
)
backend = click.option(
    "--backend",
    type=click.Choice(BACKENDS, case_sensitive=False),
    default="cbc",
    show_default=True,
    help="The LP solver.",
)
seed = click.option(
    "--seed", default=0, show_default=True, metavar="N", help="Fixes all that is random."
)
sharing = click.option(
    "--sharing",
    type=click.Choice(SHARING),
    default="on_move",
    show_default=True,
    help="When members who talk report. Immediate needs an OpenSpiel game.",
)
resources = together(
    click.option(
        "--time-limit",
        type=float,
        metavar="S",
        help="Return the best so far after S seconds, as Ctrl-C does.",
    ),
    backend,
    click.option(
        "--threads",
        type=int,
        metavar="N",
        help="For the compiled kernels.  [default: all usable cores]",
    ),
    click.option(
        "--memory-limit",
        type=float,
        metavar="GB",
        help="[default: two thirds of what the process may use]",
    ),
    click.option(
        "--worst-case",
        is_flag=True,
        help="Accept a game that is not zero-sum, and find what the team can guarantee.",
    ),
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
full = click.option("--full", is_flag=True, help="Print strategies whole.")


def output(purpose: str) -> Decorator:
    """The option that names a file to write."""
    return click.option("-o", "--output", metavar="FILE", help=purpose)


def read_game(game: str, options: dict[str, Any]) -> "Tree":
    """Read a game, taking the options for that out of ``options``."""
    from efteam_ext.api import loading
    from efteam_ext.api.talking import checked_messages
    from efteam_ext.game.sides.view import team_view
    from efteam_ext.game.tree.checks import ReadOptions
    from efteam_ext.hosts._registry import host_function

    limits = {name: options.pop(name) for name in ("max_nodes", "max_depth", "encoding")}
    moves = options.pop("after")
    if moves is not None and (moves == "-" or os.path.isfile(moves) or _FILE.fullmatch(moves)):
        moves = read_text(moves, limits["encoding"])
    with live() as update:
        update(description="reading the game")
        tick = loading.on_the_clock(
            options.get("time_limit"),
            lambda nodes: update(description=f"reading the game: {nodes:,} nodes"),
        )
        try:
            asked = ReadOptions(**limits, tick=tick)
            if moves is None:
                tree = loading.read_game(game, asked)
            else:
                tree = host_function("openspiel", "read_ending")(game, moves, asked)
            if (count := options.pop("messages", None)) is None:
                return tree
            view = team_view(
                tree, options["team"], options["adversary"], options.get("worst_case", False)
            )
            return checked_messages(view, count, asked.max_nodes).tree
        except KeyboardInterrupt:
            raise StoppedReading from None


def check_outputs(outputs: list[str | None], *inputs: str | None) -> None:
    """Refuse, before any work, files that cannot be written or that are needed as they are."""
    moves = click.get_current_context().params.get("after")
    taken = {os.path.realpath(path) for path in (*inputs, moves) if path}
    for path in outputs:
        if path is not None and path != "-":
            check_writable(path)
            if os.path.realpath(path) in taken:
                raise GameError(f"will not overwrite {describe_path(path)}: this command uses it")
            taken.add(os.path.realpath(path))


def emit(text: str, path: str | None) -> None:
    """Write text to a file, or to standard output for None or ``-``."""
    if path is None or path == "-":
        click.echo(text, nl=False)
    else:
        write_text(path, text)


@contextmanager
def live(*columns: Any, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show progress on standard error if that is a terminal. Yields what updates it."""
    if not sys.stderr.isatty():
        yield lambda **fields: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    shown: tuple[Any, ...] = (SpinnerColumn(), TimeElapsedColumn(), "{task.description}", *columns)
    with Progress(
        *shown,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as progress:
        task = progress.add_task("", total=total)
        yield lambda **fields: progress.update(task, **fields)

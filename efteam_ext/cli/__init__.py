"""The ``efteam`` command. Its modules import the solvers only when a command runs."""

import io
import sys

import click

from efteam_ext._base.errors import GameError
from efteam_ext.cli.common import StoppedReading
from efteam_ext.cli.experiments import experiment
from efteam_ext.cli.games import convert, generate, info
from efteam_ext.cli.plot import plot
from efteam_ext.cli.solving import compare, evaluate, show, solve


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="efteam-ext")
def efteam() -> None:
    """Solve games in which a team faces an adversary, with proven bounds.

    \b
    A GAME is a file (.efg, .nfg, .gbt, a node list, or - for standard input),
    an OpenSpiel game string, or a name such as 3K5, 3L133, 3D3, 3G3 or 3GL3:
      efteam solve "kuhn_poker(players=3)" --adversary 2

    Exit status: 0 solved, 2 bad input, 3 stopped early with a result.
    """


for _command in (solve, compare, evaluate, show, info, convert, generate, experiment, plot):
    efteam.add_command(_command)


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return int(efteam.main(arguments, "efteam", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
    except GameError as error:
        click.echo(f"Error: {error}", err=True)
    except MemoryError:
        click.echo("Error: out of memory. A lower --memory-limit picks a leaner method.", err=True)
    except StoppedReading:
        click.echo("Stopped while reading the game, before there was a result.", err=True)
        return 130
    except click.Abort:
        click.echo("Stopped before there was a result.", err=True)
        return 130
    return 2

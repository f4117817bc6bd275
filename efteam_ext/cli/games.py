"""The commands that describe, convert and make games."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

import efteam_ext
from efteam_ext._base.errors import GameError, quote
from efteam_ext._base.files import describe_path, read_text
from efteam_ext.cli import common

if TYPE_CHECKING:
    from efteam_ext.game.tree import Tree

_output = common.together(
    common.output("The file to write.  [default: standard output]"),
    click.option(
        "--format",
        "form",
        metavar="NAME",
        help="efg for Gambit, or game for a node list.  [default: by the file's suffix, or efg]",
    ),
)


def _count(name: str, default: int, purpose: str) -> common.Decorator:
    return click.option(name, default=default, show_default=True, metavar="N", help=purpose)


_players = _count("--players", 3, "Including the adversary.")


def action_counts(context: Any, parameter: Any, text: str) -> dict[int, float]:
    """Read ``2`` or ``2:0.7,3:0.3``."""
    try:
        pairs = [part.partition(":") for part in text.split(",")]
        return {int(count): float(share or 1) for count, _, share in pairs}
    except ValueError:
        raise click.BadParameter(f"{quote(text)} is not like 2 or 2:0.7,3:0.3") from None


random_shape = common.together(
    click.option(
        "--actions",
        default="2",
        show_default=True,
        callback=action_counts,
        metavar="N",
        help="Actions per set, or a distribution such as 2:0.7,3:0.3.",
    ),
    click.option(
        "--chance",
        default=0.0,
        show_default=True,
        metavar="P",
        help="The probability that a node belongs to chance.",
    ),
)


@click.command()
@click.argument("game")
@common.as_json
@common.sides
@common.messages
@common.reading
def info(game: str, as_json: bool, **options: Any) -> None:
    """Describe a game: its players, size and possible teams."""
    from efteam_ext.api.info import game_facts, game_report
    from efteam_ext.formats.documents import json_pieces

    if (options["team"] or options["adversary"]) and options["messages"] is None:
        raise GameError("--team and --adversary matter only with --messages")
    tree = common.read_game(game, options)
    text = "".join(json_pieces(game_facts(tree))) if as_json else game_report(tree).text() + "\n"
    click.echo(text, nl=False)


@click.command()
@click.argument("game")
@click.argument("destination", required=False)
@_output
@click.option(
    "--observable",
    is_flag=True,
    help="Write the two-player team-observable game, whose value is the TMECom value.",
)
@common.sides
@common.messages
@common.sharing
@common.reading
def convert(
    game: str,
    destination: str | None,
    output: str | None,
    form: str | None,
    observable: bool,
    **options: Any,
) -> None:
    """Write any game as an .efg file that Gambit accepts, or as a node list.

    DESTINATION is another way to give --output.
    """
    from efteam_ext.api.settings import checked_view
    from efteam_ext.game.reductions.observable import with_exact_totals
    from efteam_ext.hosts._registry import mediated_game

    if destination and output:
        raise GameError("name the file to write once: as DESTINATION or with --output")
    named = (options["team"] or options["adversary"]) and options["messages"] is None
    if not observable and (named or options["sharing"] != "on_move"):
        raise GameError(
            "--team, --adversary and --sharing matter only with --observable, "
            "and the first two with --messages"
        )
    common.check_outputs([destination or output], game)
    write = _writer(destination or output, form)
    tree = common.read_game(game, options)
    if observable:
        view = checked_view(tree, options["team"], options["adversary"], worst_case=False)
        tree = with_exact_totals(mediated_game(view, options["sharing"]).tree, view)
    common.emit(write(tree), destination or output)


@click.group()
def generate() -> None:
    """Write a standard game or one of the paper as an .efg file or a node list."""


@generate.command()
@click.argument("number", type=click.IntRange(1, 3))
@_players
@_count("--actions", 2, "The paper's m.")
@common.max_nodes
@_output
def example(output: str | None, form: str | None, **sizes: Any) -> None:
    """Example 1, 2 or 3 of the paper."""
    _write(efteam_ext.generators.example(**sizes), output, form)


@generate.command()
@_players
@_count("--depth", 5, "The moves before each leaf.")
@click.option(
    "--nu",
    default=0.5,
    show_default=True,
    metavar="P",
    help="The probability that a node joins an information set.",
)
@random_shape
@common.seed
@common.max_nodes
@_output
def random(output: str | None, form: str | None, **sizes: Any) -> None:
    """A random game, as in the paper's experiments."""
    _write(efteam_ext.generators.random_game(**sizes), output, form)


@generate.command()
@click.argument("formula")
@_output
def maxsat(formula: str, output: str | None, form: str | None) -> None:
    """The MAX-SAT game of a formula.

    FORMULA is a DIMACS CNF file, or - for standard input.
    """
    from efteam_ext.generators._dimacs import read_dimacs

    common.check_outputs([output], formula)
    clauses = read_dimacs(read_text(formula), describe_path(formula))
    _write(efteam_ext.generators.max_sat(clauses), output, form)


@generate.command()
@_players
@_count("--ranks", 4, "The cards in the deck.")
@common.max_nodes
@_output
def kuhn(output: str | None, form: str | None, **sizes: Any) -> None:
    """Kuhn poker, also known by name as nKr."""
    _write(efteam_ext.generators.kuhn(**sizes), output, form)


@generate.command()
@_players
@_count("--raises", 1, "The most in each round.")
@_count("--ranks", 3, "The ranks in the deck.")
@_count("--suits", 3, "The cards of each rank.")
@common.max_nodes
@_output
def leduc(output: str | None, form: str | None, **sizes: Any) -> None:
    """Leduc poker, also known by name as nLbrs."""
    _write(efteam_ext.generators.leduc(**sizes), output, form)


@generate.command("liars-dice")
@_players
@_count("--faces", 3, "The faces of each die.")
@common.max_nodes
@_output
def liars_dice(output: str | None, form: str | None, **sizes: Any) -> None:
    """Liar's dice, also known by name as nDf."""
    _write(efteam_ext.generators.liars_dice(**sizes), output, form)


@generate.command()
@_players
@_count("--ranks", 3, "The prizes, and the cards in each hand.")
@click.option("--limited", is_flag=True, help="Show only who won a prize, not the bids.")
@common.max_nodes
@_output
def goofspiel(output: str | None, form: str | None, **sizes: Any) -> None:
    """Goofspiel, also known by name as nGr, or nGLr if limited."""
    _write(efteam_ext.generators.goofspiel(**sizes), output, form)


@generate.command("dec-tiger")
@_count("--horizon", 2, "The moves of each player.")
@common.max_nodes
@_output
def dec_tiger(output: str | None, form: str | None, **sizes: Any) -> None:
    """Dec-Tiger, in which two players work together."""
    _write(efteam_ext.generators.dec_tiger(**sizes), output, form)


def _write(tree: "Tree", output: str | None, form: str | None) -> None:
    common.emit(_writer(output, form)(tree), output)


def _writer(output: str | None, form: str | None) -> Callable[["Tree"], str]:
    from efteam_ext.hosts._files import writer
    from efteam_ext.hosts._registry import file_formats

    return writer(form, output, file_formats())

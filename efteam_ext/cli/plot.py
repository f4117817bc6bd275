"""The command that draws."""

import click

from efteam_ext._base.errors import printable


@click.command()
@click.argument("table")
@click.option(
    "-o", "--output", default=".", show_default=True, metavar="FOLDER", help="Where the figures go."
)
@click.option(
    "--format",
    "extension",
    type=click.Choice(["png", "pdf", "svg"]),
    default="png",
    show_default=True,
    help="The figures' file type.",
)
def plot(table: str, output: str, extension: str) -> None:
    """Draw the paper's figures, or bounds against time.

    TABLE comes from efteam experiment, or from efteam solve --trace.
    """
    from efteam_ext._base.errors import require

    require("matplotlib", "plot")
    from efteam_ext.experiments.plots import draw

    for path in draw(table, output, extension):
        click.echo(printable(str(path)))

"""What the pictures share: a figure measured in inches, colors, and labels that stay text."""

import io
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from efteam_ext._base.files import replacing, trying_to
from efteam_ext.display.labels import elided
from efteam_ext.display.sheet import action_names
from efteam_ext.game.tree import Tree

INK, FAINT, OTHER, BLANK = "#1a1a1a", "#6b6b6b", "#8c8c8c", "#eeeeee"
SIZE = 8.0  # Points.
MARGIN, LINE = 0.08, 0.17  # Inches.
# The palette of Okabe and Ito, which people with any kind of color vision tell apart.
_FEW = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
# Without hinting, text is as wide as it was measured at any resolution.
_SAVING: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "text.hinting": "no_hinting"}
_FAMILY = "DejaVu Sans"


class Picture(Figure):
    """A figure that shows itself in a notebook, and embeds fonts as publishers ask."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save as ``Figure.savefig`` does."""
        with matplotlib.rc_context(_SAVING):
            super().savefig(*arguments, **{"dpi": 200, **options})

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


class Canvas:
    """Draws in inches from the top left. The figure takes its size at the end."""

    def __init__(self) -> None:
        self._figure = Picture(facecolor="white")
        self._figure.set_layout_engine("none")
        self.axes = self._figure.add_axes((0, 0, 1, 1))
        self.axes.set_axis_off()
        self._right = 0.0

    def text(self, x: float, y: float, text: str, size: float = SIZE, **style: Any) -> float:
        """Write printable text as it is, never as mathematics, and return its width."""
        text, families = _drawable(text)
        style = {"color": INK, "ha": "left", "va": "center_baseline", **style}
        self.axes.text(
            x, y, text, size=size, family=families, parse_math=False, usetex=False, **style
        )
        wide = width(text, size, style.get("weight", "normal"))
        self._right = max(self._right, x + wide * (style["ha"] == "left"))
        return wide

    def legend(self, x: float, y: float, right: float, colors: Mapping[str, Any]) -> float:
        """Name colors in lines from ``x`` to ``right``, and return the height of the last."""
        at = x
        for name, color in colors.items():
            name = elided(name, 30)
            if at > x and at + 0.16 + width(name) > right:
                at, y = x, y + LINE
            self.axes.add_patch(Rectangle((at, y - 0.055), 0.11, 0.11, fc=color, lw=0))
            at += 0.32 + self.text(at + 0.16, y, name)
        return y

    def finish(self, right: float, bottom: float) -> Picture:
        """Return the figure, large enough for a corner and for all text."""
        size = (max(right, self._right) + MARGIN, bottom + MARGIN)
        self._figure.set_size_inches(size)
        self.axes.set(xlim=(0, size[0]), ylim=(size[1], 0))
        return self._figure


def save(figure: Figure, folder: str, name: str, extension: str) -> Path:
    """Write a figure atomically, into a folder that is made if need be."""
    with trying_to("make", folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
    with replacing(path := Path(folder, f"{name}.{extension}")) as scratch:
        figure.savefig(scratch, format=extension)
    return path


def width(text: str, size: float = SIZE, weight: str = "normal") -> float:
    """The inches that printable text takes."""
    text, families = _drawable(text)
    font = font_manager.FontProperties(family=families, size=size, weight=weight)
    return float(text_to_path.get_text_width_height_descent(text, font, False)[0]) / 72


def action_colors(game: Tree, shown: Iterable[str]) -> dict[str, Any]:
    """Color the actions that are shown, which come by importance. The last may get no color.

    In a game with few names for its actions, each has the same color in every picture.
    """
    wanted = list(dict.fromkeys(shown))
    kinds = dict.fromkeys(game.infosets.actions)
    names = list(dict.fromkeys(name for kind in kinds for name in action_names(kind)))
    palette: Any = _FEW
    if len(wanted) > len(_FEW):
        paired: Any = matplotlib.colormaps["tab20"]
        colors = paired.colors[::2] + paired.colors[1::2]
        palette = [color for color in colors if len(set(color)) > 1]  # Gray is for the rest.
    if len(names) > len(_FEW):
        kept = set(wanted[: len(palette)])
        names = [name for name in names if name in kept]
    return {name: color for name, color in zip(names, palette, strict=False) if name in wanted}


def _drawable(text: str) -> tuple[str, list[str]]:
    """Return the fonts that a text needs, and spell out the characters that no font has."""
    found = {character: _family_with(character) for character in text}
    text = "".join(c if found[c] else c.encode("unicode_escape").decode() for c in text)
    return text, list(dict.fromkeys([_FAMILY, *filter(None, found.values())]))


@cache
def _family_with(character: str) -> str | None:
    upright = (
        f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400)
    )
    for font in sorted(upright, key=lambda font: (font.name != _FAMILY, font.name)):
        # Matplotlib's own last resort has a box for every character.
        if not font.name.startswith("Last Resort") and ord(character) in _characters(font.fname):
            return font.name
    return None


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # A font was removed, or is one that FreeType cannot scale.
        return frozenset()

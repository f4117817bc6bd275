"""Pictures of strategies."""

import io
import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from efteam_ext import GameError, TreeBuilder, solve
from made_up import hostile_game, made_up
from reference import ROOT

GUARDS = ROOT / "examples/guards.efg"


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


@pytest.mark.parametrize(("kind", "entries"), [("pure", 300), ("mixed", 3), ("tme", 1)])
def test_an_actions_color_covers_its_share_of_each_row(kind, entries):
    solution = made_up(GUARDS, kind, entries)
    (axes,) = solution.plot().axes
    names = {tuple(patch.get_facecolor()): None for patch in axes.patches}
    names = dict(zip(names, texts(axes.figure)[-len(names) :], strict=True))
    labels = [text for text in axes.texts if text.get_text().startswith("hears")]
    painted = dict.fromkeys(["front", "back"], 0.0)
    cells = axes.collections[0]
    boxes = [path.get_extents() for path in cells.get_paths()]
    for box, color in zip(boxes, cells.get_facecolors(), strict=True):
        if names.get(tuple(color)) in painted:
            painted[names[tuple(color)]] += np.prod(box.size) / np.prod(boxes[0].size)
    for action, area in painted.items():
        rows = [row for row in solution.table("team") if row["action"] == action]
        assert area == pytest.approx(sum(row["weight"] * row["probability"] for row in rows))
    assert len(labels) == 4


@pytest.mark.parametrize(("concept", "value"), [("tmecom", 0.75), ("tmecor", 0.5)])
def test_the_leaves_of_a_tree_add_up_to_the_value(concept, value):
    shown = texts(solve(GUARDS, concept).plot("tree"))
    payoffs, chances = (
        [float(text or 0) for text in shown[shown.index(column) + 1 :][:16]]
        for column in ("team gets", "probability")
    )
    assert (sum(chances), np.dot(payoffs, chances)) == pytest.approx((1, value), abs=0.01)
    assert "Scout: hears the front" in shown


@pytest.mark.parametrize(("kind", "picture"), [("mixed", "plans"), ("pure", "tree")])
def test_labels_stay_text_and_inside_the_picture(kind, picture):
    with warnings.catch_warnings(), matplotlib.rc_context({"text.usetex": True}):
        warnings.simplefilter("error")
        figure = made_up(hostile_game(), kind, 1 + (kind == "mixed")).plot(picture)
        figure.savefig(image := io.BytesIO(), format="png", dpi=50)
    shown = " ".join(texts(figure))
    assert "$\\frac{$" in shown and "<b>\\x1b[31m\\n" in shown and shown.isprintable()
    pixels = imread(io.BytesIO(image.getvalue()))
    assert pixels.min() < 0.5 and pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 1


def test_a_side_that_never_moves():
    builder = TreeBuilder(["A", "B"])
    builder.leaf(builder.root, [1, -1])
    solution = solve(builder.build())
    assert "It has no choice to make." in texts(solution.plot())
    assert "team gets" in texts(solution.plot("tree"))
    assert solution.table() == [] and "no choice" in str(solution)


def test_the_command_line(efteam, tmp_path):
    solve(GUARDS).save(saved := tmp_path / "s.npz")
    status, out, _ = efteam("plot", GUARDS, saved, "-o", tmp_path / "new", "--format", "svg")
    paths = [tmp_path / f"new/{name}.svg" for name in ("team", "adversary", "tree")]
    assert (status, out.split()) == (0, list(map(str, paths)))
    assert all("hears the front" in path.read_text() for path in paths[::2])
    assert "name its game too" in efteam("plot", saved)[2]


def test_a_large_game_has_plans_but_no_tree():
    solution = made_up("3K6", "tme")
    assert any(text.startswith("40 of ") for text in texts(solution.plot()))
    with pytest.raises(GameError, match="a picture of the tree holds 150"):
        solution.plot("tree")

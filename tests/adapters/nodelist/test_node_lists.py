"""Reading and writing node lists."""

import contextlib
import io
import random
from fractions import Fraction

import numpy as np
import pytest

from efteam_ext import GameError, TreeBuilder, generators, load_game, solve
from efteam_nodelist._writer import write_node_list
from reference import outside, same_game, small_game

CLEAN = """# A coin that only the first player sees.
node / chance actions x=1 y=3
node /C:x player 1 actions h t
node /C:x/P1:h player 2 actions h t
node /C:x/P1:h/P2:h leaf payoffs 1=3 2=-3
node /C:x/P1:h/P2:t leaf payoffs 1=-1 2=1
node /C:x/P1:t player 2 actions h t
node /C:x/P1:t/P2:h leaf payoffs 1=-1 2=1
node /C:x/P1:t/P2:t leaf payoffs 1=1 2=-1
node /C:y leaf payoffs 1=0.1 2=-0.1
infoset zweiß nodes /C:x/P1:h /C:x/P1:t
"""
LINES = CLEAN.splitlines(keepends=True)


def written(game, file):
    return load_game(file(write_node_list(load_game(game)), "written.game"))


def test_what_a_file_means(file):
    solution = solve(file(CLEAN), "tme")
    assert solution.value == pytest.approx(1 / 4 * 1 / 3 + 3 / 4 * 0.1)
    assert solution.game.infosets.keys == ["/C:x", "zweiß"]
    (entry,) = solution.to_dict()["adversary_strategy"]
    assert entry["behavior"]["2"]["zweiß"] == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", " \n\n\t")),
        *("# 注释\n".encode(name) + CLEAN.encode() for name in ("gbk", "utf-8")),
        CLEAN.encode("utf-8-sig") + b"  # caf\xe9\x85node\n",
        CLEAN.replace("leaf", "terminal").replace(" ", " \t").rstrip(),
        CLEAN.replace(":h ", ":h/ ").replace(":t ", ":t/ "),
        "".join(reversed(LINES)),
        CLEAN.replace("x=1 y=3", "x=0.25000001 y=0.75000003"),
        CLEAN.replace("1=3 2=-3", "2=−3.0 1=+6/2"),
        CLEAN.replace("P1:t player 2 actions h t", "P1:t player 2 actions t h"),
        CLEAN + "\x1a",
    ],
    ids=lambda content: "",
)
def test_ordinary_files_read_like_clean_ones(content, file):
    assert load_game(file(content, "any.txt")).fingerprint == load_game(file(CLEAN)).fingerprint


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert len(load_game("-").leaves) == 5


def test_numbers_are_kept_as_written(file):
    text = CLEAN.replace("x=1 y=3", "x=1e-15 y=0.3").replace("1=3 ", "1=1000000000000000001 ")
    game = load_game(file(text))
    assert game.exact_payoffs()[[0, 4], 0].tolist() == [10**18 + 1, Fraction(1, 10)]
    assert game.exact_probability()[1] == Fraction(1, 3 * 10**14 + 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (LINES[5], "", 'line 4: node "/C:x/P1:h": its child "/C:x/P1:h/P2:t" is missing'),
        (LINES[9], LINES[9] * 2, 'line 11: node "/C:y" is given twice: also on line 10'),
        (LINES[1], "", "line 2: there is no root"),
        ("x=1 y=3", "x=1", 'line 10: node "/C:y": its parent, on line 2, has no move "C:y"'),
        ("infoset", "node /C:y/C:z leaf payoffs 1=0 2=0\ninfoset", "line 11: .* is a leaf"),
        ("infoset", "node /a/b leaf payoffs 1=0 2=0\ninfoset", 'line 11: .* "/a" is missing'),
        ("nodes /C:x/P1:h", "nodes /C:x", 'line 11: .* disagree: "/C:x" on line 3 has player 1'),
        (
            "".join(LINES[6:9]),
            LINES[6].replace("h t", "h") + LINES[7],
            'line 10: .* disagree: .* but "/C:x/P1:t" on line 7 has player 2 and actions "h"',
        ),
        ("/C:x/P1:t\n", "/C:x/P1", 'line 11: .* "/C:x/P1" is not in the file: .* cut off'),
        ("/C:x/P1:t\n", "/C:y\n", 'line 11: .* "/C:y" is a leaf, on line 10'),
        ("/C:x/P1:t\n", "/C:x/P1:h\n", "line 11: .* is listed twice"),
        (LINES[10], LINES[10] * 2, 'line 12: .* is also in infoset "zweiß", on line 11'),
        (" /C:x/P1:t\n", "\ninfoset zweiß nodes /C:x/P1:t\n", "line 12: .* given twice"),
        ("y=3", "y=-3", 'line 2: node "/": the chance weight "-3" is negative'),
        ("x=1 y=3", "x=0 y=0.0e5", "line 2: .* all 0"),
        ("y=3", "x=3", 'line 2: .* "x" is listed twice'),
        ("1=0.1 2=-0.1", "1=0.1", "line 10: .* pays 1 players, but the leaf on line 5 pays 2"),
        ("1=0.1 2", "1=0.1 3", "line 10: .* player 2 has no payoff"),
        ("1=0.1", "1=0,1", 'line 10: node "/C:y": "0,1" is not a finite number'),
        ("1=0.1", "1=nan", 'line 10: .* "nan" is not a finite number'),
        ("player 1", "player 0", "line 3: .* counted from 1"),
        ("# A coin", "# exactly 0.1 is 1/3\n#", "line 1: .* even rounded"),
        ("infoset", "set", 'line 11: expected node or infoset, found "set"'),
    ],
    ids=lambda value: value[:12],
)
def test_faults_name_their_line_and_path(old, new, message, file):
    with pytest.raises(GameError, match=f"bad.game, {message}"):
        load_game(file(CLEAN.replace(old, new), "bad.game"))


def test_the_limits_are_sharp(file):
    for limit, size in (("max_nodes", 9), ("max_depth", 3)):
        assert len(load_game(file(CLEAN), **{limit: size}).parent) == 9
        with pytest.raises(GameError, match=f"line .*{limit}"):
            load_game(file(CLEAN), **{limit: size - 1})


def test_fuzzed_files_load_or_are_refused(file):
    rng, loaded = random.Random(0), 0
    pieces = [*"/=: \n#0-\0²,", "e9", "leaf", "chance", "node / ", "", *LINES]
    for _ in range(1000):
        text = CLEAN
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 1, 7]) :]
        with contextlib.suppress(GameError):
            game = load_game(file(text))
            assert game.reach(game.infosets.uniform())[game.leaves].sum() == pytest.approx(1)
            loaded += 1
    assert 20 < loaded < 900


@pytest.mark.parametrize("seed", range(8))
def test_round_trip(seed, file):
    game = small_game(seed, scale=10.0 ** (7 * seed - 28))
    again = written(game, file)
    assert same_game(game, again)
    assert (game.exact_payoffs() == again.exact_payoffs()).all()
    assert (game.exact_probability() == again.exact_probability()).all()
    assert written(again, file).fingerprint == again.fingerprint


def test_awkward_labels_and_numbers_that_share_a_float(file):
    third, labels = Fraction(1, 3), ["", "a b", "a_b", "a/b=", "\n#", "\x1b", "Игрок"]
    numbers = [third, third + Fraction(1, 10**40), Fraction("0.33333333333333333"), 0, 1, 2, 3]
    builder = TreeBuilder(["A\nnode", "B"], "x\ry")
    for leaf, number in zip(builder.decision(0, 1, labels, " "), numbers, strict=True):
        builder.leaf(leaf, [number, 10**18 + number])
    game = builder.build()
    assert (written(game, file).exact_payoffs() == game.exact_payoffs()).all()


def test_convert_writes_plain_decimals_by_suffix_or_format(efteam, tmp_path):
    assert efteam("convert", "3G3", tmp_path / "a.game")[0] == 0
    text = (tmp_path / "a.game").read_text()
    assert efteam("generate", "goofspiel", "--format", "game")[1] == text
    leaves = [line.split()[4:] for line in text.splitlines() if " leaf " in line]
    plain = [[float(word[2:]) for word in words] for words in leaves]
    assert np.allclose(plain, generators.goofspiel(3, 3).payoffs, rtol=1e-15, atol=0)
    status, _, err = efteam("convert", "3G3", "--format", "xml")
    assert status == 2 and "choose from efg, game" in err


@pytest.mark.parametrize(("name", "value"), [("kuhn", -1 / 18), ("leduc", -0.0856064)])
def test_public_files(name, value):
    path = outside("public-node-lists") / f"{name}.game"
    assert solve(path, gap=1e-7).value == pytest.approx(value, abs=2e-7)

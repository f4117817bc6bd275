"""The .efg and .nfg readers."""

import contextlib
import csv
import io
import json
import random
import re

import numpy as np
import pytest

import efteam_gambit
from efteam_ext import GameError, load_game, solve
from reference import outside, same_game, small_game

CLEAN = """EFG 2 R "Café" { "Zoé" "Bo" }
"a comment"
c "" 1 "" { "x" 1/3 "y" 1/3 "z" 1/3 } 0
p "" 1 7 "sees" { "say \\"hi\\"" "b" } 3 "toll" { 1, -1 }
t "" 1 "won" { 1000, -1000 }
t "" 2 "lost" { -1/2, 1/2 }
p "" 1 7 "sees" { "say \\"hi\\"" "b" } 0
t "" 2 "lost" { -1/2, 1/2 }
t "" 1 "won" { 1000, -1000 }
t "" 0
"""
TABLE = 'NFG 1 R "" { "A" "B" } { 3 2 }\n\n1 -1 2 -2 3 -3\n4 -4 5 -5 6 -6\n'
OUTCOMES = """NFG 1 R "" { "A" "B" } { { "u" "m" "d" } { "l" "r" } } ""
{ { "" 6, -6 } { "" 5, -5 } { "" 4, -4 } { "" 3 -3 } { "" 2, -2 } { "" 1, -1 } }
6 5 4 3 2 1
"""


def test_what_a_file_means(file):
    game = load_game(file(CLEAN))
    assert (game.title, game.players) == ("Café", ("Zoé", "Bo"))
    assert (game.infosets.keys, game.infosets.actions) == (["7"], [('say "hi"', "b")])
    assert game.payoffs[:, 0].tolist() == [1001, 0.5, -0.5, 1000, 0]
    assert game.chance_reach == pytest.approx([1 / 3] * 5)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.encode(name) for name in ("utf-32", "cp1252")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", " ", " \n\n\t")),
        CLEAN.replace(", ", "\t").replace(" { ", "{").replace(" }", "}"),
        CLEAN.replace("{ 1000", "{ 1e+3").replace("{ 1,", "{ +1,").replace("-1/2", "-.5"),
        CLEAN.replace("1/3", "0.333"),
        CLEAN.replace("-", "−"),
        CLEAN.replace('"a comment"\n', "").replace(" R ", " D ").rstrip(),
        CLEAN.replace('7 "sees" { "say \\"hi\\"" "b" } 0', "7 0").replace(
            '1 "won" { 1000, -1000 }\nt "" 0', '1\nt "" 0'
        ),
        CLEAN.replace('"z" 1/3 } 0', '"z" 1/3 } 9 "nothing" { 0, 0 }'),
        CLEAN + "\x1a",
    ],
    ids=lambda content: "",
)
def test_ordinary_files_read_like_clean_ones(content, file):
    clean, game = load_game(file(CLEAN)), load_game(file(content, "OTHER.EFG"))
    assert game.fingerprint == clean.fingerprint
    assert (game.players, game.infosets.actions) == (clean.players, clean.infosets.actions)


@pytest.mark.parametrize(
    ("label", "encoding"), [("Игрок", "cp1251"), ("ソ表", "cp932"), ("Ωμ", "cp1253")]
)
def test_any_script_and_code_page(label, encoding, file):
    text = CLEAN.replace("Zoé", label).replace("Café", "")
    assert load_game(file(text)).players[0] == label
    assert load_game(file(text.encode(encoding)), encoding=encoding).players[0] == label


def test_empty_and_repeated_labels(file):
    blank = re.sub(r'"(?:[^"\\]|\\.)*"', '""', CLEAN)
    assert same_game(load_game(file(blank)), load_game(file(CLEAN)))
    assert solve(file(blank)).value == pytest.approx(1000.5 / 3)


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode("utf-16"))))
    assert load_game("-").players == ("A", "B")


def test_both_forms_of_a_table_and_arrays(file):
    first = np.array([[1, 4], [2, 5], [3, 6]])
    for text in (TABLE, OUTCOMES):
        assert same_game(load_game(file(text, "t.nfg")), load_game([first, -first]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: .* is empty"),
        ("hello", "line 1: a Gambit file starts with EFG or NFG"),
        (CLEAN[: CLEAN.rindex("t ")], "line 9: the file is cut off"),
        (CLEAN[: CLEAN.index("1000") + 2], "line 5: the file is cut off"),
        (CLEAN[: CLEAN.index("won") + 1], "line 5: a quote opens here and never closes"),
        (CLEAN + 't "" 0\n', "line 11: text after the end of the tree"),
        (
            CLEAN.replace('"b" } 0', '"c" } 0'),
            "line 7: information set 7 of player 1 is restated.* line 4",
        ),
        (
            CLEAN.replace('-1000 }\nt "" 0', '-999 }\nt "" 0'),
            "line 9: outcome 1 is restated.* line 5",
        ),
        (CLEAN.replace('"lost"', '"gone"', 1), "line 8: outcome 2 is restated.* label"),
        (CLEAN.replace("{ 1,", "{ NaN,"), 'line 4: "NaN" is not a finite number'),
        (CLEAN.replace("{ 1,", "{ 1_0,"), 'line 4: "1_0" is not a finite number'),
        (CLEAN.replace("{ 1,", "{ 1/0,"), "line 4: .* zero denominator"),
        (CLEAN.replace("{ 1,", "{ 1e999999999,"), "line 4: the exponent"),
        (CLEAN.replace("{ 1,", "{ 1e200,"), "line 4: .* out of range"),
        (CLEAN.replace("{ 1,", "{ 1, 2,"), "line 4: expected 2 payoffs, one per player, found 3"),
        (CLEAN.replace('"z" 1/3', '"z" 0.3'), "line 3: chance probabilities sum to 0.966667"),
        (CLEAN.replace('"y" 1/3 "z" 1/3', '"y" 1 "z" -1/3'), "line 3: .* between 0 and 1"),
        (CLEAN.replace('p "" 1', 'p "" 3', 1), "line 4: there is no player 3"),
        (CLEAN.replace('t "" 0', 't "" 8'), "line 10: outcome 8 is used before"),
        (CLEAN.replace('t "" 0', 'x "" 0'), 'line 10: expected a node .*found "x"'),
        (CLEAN.replace('"y"', '"y'), 'line 3: expected an action in quotes or }, found "z"'),
        (TABLE.replace("2 -2", "2;2"), 'line 3: "2;2" is not a finite number'),
        (TABLE[:-4], "line 4: the file is cut off: expected 12 payoffs, found 11"),
        (TABLE + "7", "line 5: text after the table"),
        (TABLE.replace("{ 3 2 }", "{ 99999 99999 }"), "line 1: .* limit of 10,000,000 nodes"),
        (OUTCOMES.replace("6 5 4", "7 5 4"), 'line 3: there is no outcome "7"'),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_their_line_and_cause(content, message, file):
    with pytest.raises(GameError, match=f"game.efg, {message}"):
        load_game(file(content))


def test_fuzzed_files_load_or_are_refused(file):
    rng = random.Random(0)
    pieces = ['"', "{", "}", "\\", " ", "\n", "0", "-", "/", "e9", "p", "c", "t", "\0", "²", ","]
    loaded = 0
    for _ in range(1200):
        text = rng.choice([CLEAN, TABLE, OUTCOMES])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice([*pieces, ""]) + text[at + rng.choice([0, 1, 1, 7]) :]
        with contextlib.suppress(GameError):
            game = load_game(file(text))
            assert game.reach(game.infosets.uniform())[game.leaves].sum() == pytest.approx(1)
            loaded += 1
    assert 40 < loaded < 1100


@pytest.mark.parametrize("seed", range(20))
def test_round_trip(seed, file):
    game = small_game(seed, scale=10.0 ** (3 * seed - 30))
    again = load_game(file(efteam_gambit.to_efg(game)))
    assert same_game(game, again) and game.fingerprint == again.fingerprint


def test_depth_100000_and_the_limits(file):
    depth = 100_000
    moves = (
        f'p "" {1 + d % 2} {1 + d} "" {{ "stop" "go" }} 0 t "" {1 + d % 2}\n'
        for d in range(2, depth)
    )
    start = 'p "" 1 1 "" { "stop" "go" } 0 t "" 1 "" { 0 0 }'
    start += ' p "" 2 2 "" { "stop" "go" } 0 t "" 2 "" { 2 -2 }\n'
    path = file(f'EFG 2 R "" {{ "A" "B" }}\n{start}{"".join(moves)}t "" 3 "" {{ 1 -1 }}')
    game = load_game(path)
    assert game.depth.max() == depth and game.forgetful_infoset is None
    assert game.expected_payoffs(game.infosets.uniform())[0] == pytest.approx(2 / 3)
    with pytest.raises(GameError, match="limit of 99,999 moves; raise it with --max-depth"):
        load_game(path, max_depth=depth - 1)
    with pytest.raises(GameError, match="limit of 1,000 nodes; raise it with --max-nodes"):
        load_game(path, max_nodes=1000)


def test_imperfect_recall_loads_but_is_not_solved(file):
    path = file(
        'EFG 2 R "" { "Driver" "Other" } p "" 1 4 "exit?" { "on" "off" } 0 '
        'p "" 1 4 0 t "" 1 "" { 1 -1 } t "" 2 "" { 4 -4 } t "" 0'
    )
    assert len(load_game(path).leaves) == 3
    with pytest.raises(GameError, match=r'set 4 \("exit\?"\) of player 1 \("Driver"\)'):
        solve(path)


def test_gambits_own_files(efteam):
    folder = outside("public-games")
    with (folder / "expected.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        status, out, _ = efteam("info", folder / row["file"], "--json")
        assert status == 0, row
        facts = json.loads(out)
        if row["players"]:
            assert len(facts["players"]) == int(row["players"]), row
            assert facts["perfect_recall"] == (row["perfect_recall"] == "yes"), row
            expected = [float(payoff) for payoff in row["uniform_payoffs"].split(",")]
            assert facts["uniform_payoffs"] == pytest.approx(expected, rel=1e-8, abs=1e-9), row
        if row["value_for_player_1"]:
            value = solve(folder / row["file"]).value
            assert value == pytest.approx(float(row["value_for_player_1"]), abs=1e-7), row


@pytest.mark.parametrize("bad", ["1 2 3", "1", "1e151 0", "1e-999 0", "1-2 0", "nan 0", "1_0 0"])
def test_a_bad_payoff_among_many_names_its_line(bad, file):
    rows = [f"{i}.5, -{i}e-2" for i in range(700)]

    def text():
        leaves = "".join(f't "" {i + 1} "" {{ {row} }}\n' for i, row in enumerate(rows))
        return 'EFG 2 R "" { "A" "B" }\np "" 1 1 "" { ' + '"" ' * 700 + "} 0\n" + leaves

    assert load_game(file(text())).payoffs.tolist() == [[i + 0.5, -i / 100] for i in range(700)]
    # The next row makes up for a wrong count.
    rows[600:602] = bad, " ".join("1" * (4 - len(bad.split())))
    with pytest.raises(GameError, match="line 603: "):
        load_game(file(text()))


@pytest.mark.parametrize("piece", [1, 7, 50])
def test_a_file_may_be_cut_into_pieces_anywhere(piece, file, monkeypatch):
    texts = [CLEAN, efteam_gambit.to_efg(small_game(3))]
    whole = [load_game(file(text)).fingerprint for text in texts]
    monkeypatch.setattr("efteam_gambit._nodes._PIECE", piece)
    assert [load_game(file(text)).fingerprint for text in texts] == whole


def test_a_label_that_gambit_writes_and_cannot_read(file):
    assert load_game(file(CLEAN.replace("Bo", r"C:\\"))).players == ("Zoé", "C:\\")

"""The command line."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import click
import pytest

from efteam_ext import cli, generators, load_game, solve
from reference import ROOT

GUARDS = ROOT / "examples/guards.efg"


def test_the_default_output_is_for_a_person(efteam):
    status, out, err = efteam("solve", GUARDS)
    assert (status, err) == (0, "")
    for text in ('"Scout"', "[0.5, 0.5]", "optimal", "Plan 1  Plan 2", "hears the front"):
        assert text in out


def test_long_strategies_are_shortened(efteam):
    short, whole = (efteam("solve", "3K6", "--adversary", 3, *flag)[1] for flag in ([], ["--full"]))
    assert "--full" in short and "--full" not in whole
    assert short.count("\n") <= 45 < whole.count("\n")


def test_fractions_and_few_plans(efteam):
    status, out, _ = efteam("solve", "kuhn_poker(players=3)", "--adversary", 0, "--exact")
    assert status == 0 and "Value      5/132 (the team's total)" in out and "3/11" in out
    status, out, _ = efteam("solve", GUARDS, "--max-plans", 1)
    assert status == 3 and "at most 1 plan; the limit may cost up to" in out


def test_json_and_a_saved_file(efteam, tmp_path):
    saved = tmp_path / "s.json"
    status, out, err = efteam("solve", GUARDS, "--team", "Scout,Guard", "--json", "-o", saved)
    assert (status, err) == (0, "")
    assert json.loads(out) == json.loads(saved.read_text()) == solve(GUARDS).to_dict()
    status, out, _ = efteam("evaluate", GUARDS, saved, "--json")
    assert (status, json.loads(out)["checks"]["upper"]) == (0, "confirmed")
    saved.write_text(json.dumps(solve(GUARDS).to_dict() | {"lower": 0.9}))
    assert efteam("evaluate", GUARDS, saved)[0] == 1


def test_a_stop_exits_with_3_and_can_be_resumed_in_place(efteam, tmp_path):
    solving = ["solve", GUARDS, "--json", "-o", tmp_path / "s.json"]
    status, out, _ = efteam(*solving, "--time-limit", 0)
    assert (status, json.loads(out)["status"]) == (3, "time_limit")
    status, out, _ = efteam(*solving, "--resume", tmp_path / "s.json")
    assert (status, json.loads(out)["value"]) == (0, pytest.approx(0.5))


def test_compare_info_and_ne(efteam):
    prices = json.loads(efteam("compare", GUARDS, "--json")[1])["prices"]
    values = [prices[name]["value"] for name in ("com_no", "cor_no", "com_cor")]
    assert values == pytest.approx([2, 4 / 3, 3 / 2])
    facts = json.loads(efteam("info", GUARDS, "--json")[1])
    assert (facts["players"], facts["leaves"], facts["team"]) == (
        ["Scout", "Guard", "Thief"],
        16,
        [1, 2],
    )
    assert facts["uniform_payoffs"] == pytest.approx([1 / 8, 1 / 8, -1 / 4])
    assert "16 leaves" in efteam("info", GUARDS)[1]
    assert efteam("solve", GUARDS, "--concept", "tme", "--ne")[1].startswith("NE,1,0,")


def test_convert_and_generate(efteam, tmp_path, file):
    path = tmp_path / "out.efg"
    assert efteam("convert", GUARDS, "--observable", "-o", path) == (0, "", "")
    assert (len(load_game(path).players), solve(path).value) == (2, pytest.approx(0.75))
    formula = file("c a comment\r\np cnf 2 2\r\n1 -2 0\r\n2\r\n0\r\n%\r\n0\r\n", "f.cnf")
    for arguments, game in (
        (["example", 2, "--players", 4], generators.example(2, 4)),
        (
            ["random", "--actions", "2:0.5,3:0.5", "--seed", 2],
            generators.random_game(actions={2: 0.5, 3: 0.5}, seed=2),
        ),
        (["maxsat", formula], generators.max_sat([[1, -2], [2]])),
    ):
        assert load_game(file(efteam("generate", *arguments)[1])).fingerprint == game.fingerprint
    for name in ("kuhn", "leduc"):
        assert efteam("generate", name, "--players", 2, "-o", path)[0] == 0
        assert len(load_game(path).players) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.efg"], "cannot read missing.efg"),
        (["solve", "3K4"], "do not single out a team"),
        (["solve", "kuhn_poker(players=99)"], "OpenSpiel cannot load"),
        (["solve", GUARDS, "--adversary", "Theif"], 'Did you mean "Thief"'),
        (["solve", GUARDS, "-o", "no/such/folder.json"], "folder does not exist"),
        (["solve", GUARDS, "-o", GUARDS], "will not overwrite"),
        (["compare", GUARDS, "-o", "all.npz"], "holds one solution"),
        (["solve", GUARDS, "--json", "--csv", "-"], "name a file"),
        (["solve", GUARDS, "--checkpoint", GUARDS], "will not overwrite"),
        (["solve", GUARDS, "--ne"], "--concept tme"),
        (["info", GUARDS, "--max-nodes", 5], "limit of 5 nodes"),
        (["info", GUARDS, "--encoding", "klingon"], "unknown encoding"),
        (["evaluate", GUARDS, GUARDS], "not valid JSON"),
        (["generate", "maxsat", GUARDS], 'line 1: "EFG" is not a literal'),
        (["plot", GUARDS], "not a table"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, message, efteam):
    status, out, err = efteam(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def test_every_option_has_help(efteam):
    pending = [([], cli.efteam)]
    while pending:
        path, command = pending.pop()
        status, out, _ = efteam(*path, "--help")
        assert status == 0 and command.help and "Usage" in out
        assert all(p.help for p in command.params if isinstance(p, click.Option))
        pending += [([*path, name], sub) for name, sub in getattr(command, "commands", {}).items()]


def test_help_loads_no_numerics():
    program = "import sys; from efteam_ext.cli import main; main(['--help'])"
    program += "; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_live_bounds_go_to_a_terminal_and_leave_the_result_clean():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "efteam_ext", "solve", str(GUARDS), "--json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # That is how a terminal ends.
            while part := os.read(ours, 4096):
                shown += part
        os.close(ours)
        assert json.load(run.stdout)["status"] == "optimal"
    assert b"lower 0.5" in shown

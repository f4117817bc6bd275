"""Strategies as tidy tables."""

import io
from fractions import Fraction

import pandas as pd
import pytest

from efteam_ext import GameError, evaluate, solve
from made_up import HOSTILE, hostile_game, made_up
from reference import ROOT, small_game

GUARDS = ROOT / "examples/guards.efg"


@pytest.mark.parametrize("kind", ["pure", "mixed", "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_the_table_says_what_the_json_says(kind, seed):
    solution = made_up(small_game(seed), kind, 9, seed=seed)
    prefix, data = "exact_" * (kind == "exact"), solution.to_dict()
    wanted = {
        (side, plan, entry["weight"], int(player), key, str(action)): share
        for side in ("team", "adversary")
        for plan, entry in enumerate(data[f"{prefix}{side}_strategy"], 1)
        for player, rules in entry["behavior"].items()
        for key, shares in rules.items()
        for action, share in enumerate(shares)
        if Fraction(share)
    }
    frame = pd.DataFrame(solution.table())
    frame = frame.set_index(["side", "plan", f"{prefix}weight", "player", "infoset", "action"])
    assert len(frame) == len(wanted)
    assert frame[f"{prefix}probability"].to_dict() == (wanted if prefix else pytest.approx(wanted))


def test_a_mediators_rules_follow_each_other():
    rows = solve(GUARDS, "tmecom").table("team")
    scout = {row["rule"] for row in rows if row["name"] == "Scout"}
    guard = [row for row in rows if row["name"] == "Guard"]
    assert len(scout) == 3 and guard
    assert all(row["after_rule"] in scout and row["after_action"] == row["action"] for row in guard)


def test_a_response_lists_its_own_side():
    response = evaluate(GUARDS, solve(GUARDS)).guarantee
    assert [(row["side"], row["probability"]) for row in response.table()] == [("adversary", 1)]
    with pytest.raises(GameError, match="choose from team, adversary"):
        response.table("thief")


def test_labels_stay_text(tmp_path):
    solution = made_up(hostile_game(), "mixed")
    assert {row["label"] for row in solution.table("team")} >= set(HOSTILE)
    solution.to_csv(tmp_path / "s.csv")
    lines = (tmp_path / "s.csv").read_text("utf-8").splitlines()
    assert len(lines) == len(solution.table()) + 1 and all(map(str.isprintable, lines))
    frame = pd.read_csv(tmp_path / "s.csv", dtype=str, keep_default_na=False)
    assert not any(cell.startswith(tuple("=+-@")) for cell in frame.to_numpy().ravel())
    assert {"'=1+1", HOSTILE[1], HOSTILE[-2]} <= set(frame["label"])


def test_the_command_line(efteam, tmp_path):
    status, out, _ = efteam("solve", GUARDS, "-o", tmp_path / "s.npz", "--csv", tmp_path / "s.csv")
    assert status == 0 and "Value" in out
    status, out, _ = efteam("show", GUARDS, tmp_path / "s.npz", "--csv", "-")
    assert (status, out) == (0, (tmp_path / "s.csv").read_text())
    frame = pd.read_csv(io.StringIO(out)).query("name == 'Guard'")
    assert dict(zip(frame.action, frame.weight, strict=True)) == pytest.approx(
        {"front": 0.5, "back": 0.5}
    )

"""Results on one screen, and in full."""

import math
import random
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from rich.cells import cell_len

from efteam_ext import compare, evaluate, load_game, solve
from efteam_ext.display.labels import essentials, natural
from efteam_ext.display.numbers import at_least, bound, interval, proven_digits
from made_up import KINDS, hostile_game, made_up
from reference import ROOT, small_game, table

GUARDS = ROOT / "examples/guards.efg"


def fits(result):
    lines = str(result).split("\n")
    return len(lines) < 45 and all(cell_len(x) <= 100 and x.isprintable() for x in lines)


def cells(text):
    return [re.split(r" {2,}", line.strip()) for line in text.splitlines()]


@pytest.mark.parametrize("kind", KINDS)
def test_any_solution_fits_a_screen(kind):
    wide, crowd = table(np.ones((30, 2, 20))), small_game(1, 30, [3])
    for game in (hostile_game(), wide, crowd):
        solution = replace(made_up(game, kind, 12), note="word " * 300, worst_case=True)
        assert fits(text := str(solution)) and "(the team's total)" in text
        assert re.search("(?m)^Team.*\n  (Player|Rule)", text)


def test_two_teams_a_comparison_and_an_evaluation_fit():
    assert fits(made_up("4K5", entries=30, adversary=[2, 4]))
    game = hostile_game()
    data = made_up(game, "mixed").to_dict()
    assert fits(compare(game, time_limit=0))
    assert fits(evaluate(game, data)) and fits(evaluate(game, data["adversary_strategy"]))


def test_the_demo_is_shown_whole():
    text = str(solution := solve("kuhn_poker(players=3)", adversary=0))
    assert fits(solution) and "Shortened" not in text
    for row in solution.table():
        assert len(re.findall(rf"(?m)^  {row['name']}.* {row['label']} ", text)) == 1


@pytest.mark.parametrize("kind", ["pure", "mixed", "exact"])
@pytest.mark.parametrize("entries", [2, 19])
def test_the_full_text_says_what_the_json_says(kind, entries):
    game = load_game("3K3")
    solution = made_up(game, kind, entries)
    shown, weights, common = {}, {}, {}
    for row in cells(solution._report(True).text().partition("\nAdversary\n")[0]):
        if row[0] == "Player":
            plans = [int(name[5:]) - 1 for name in row[2:] if name != "Plays"]
        elif row[0] == "weight:":
            weights |= zip(plans, map(Fraction, row[1:]), strict=True)
        elif row[0] in ("P1", "P2") and plans:
            shown |= {
                (plan, *row[:2]): c for plan, c in zip(plans, row[2:], strict=True) if c != "-"
            }
        elif row[0] in ("P1", "P2"):
            assert common.setdefault((*row[:2],), row[2]) is row[2]
    played = {}
    for plan, entry in enumerate(solution.to_dict()["team_strategy"]):
        assert float(weights[plan]) == pytest.approx(entry["weight"], rel=1e-5)
        for player, rules in entry["behavior"].items():
            for key, shares in rules.items():
                h = game.infosets.index[int(player) - 1, key]
                place = (f"P{player}", game.infosets.labels[h])
                played.setdefault(place, set()).add(tuple(shares))
                parts = (shown.pop((plan, *place), None) or common[place]).split(", ")
                mix = dict(f"{part} 1".split()[:2] for part in parts)
                found = [float(Fraction(mix.get(a, 0))) for a in game.infosets.actions[h]]
                assert found == pytest.approx(shares, abs=1e-5)
    assert not shown and set(common) == {place for place in played if len(played[place]) == 1}


def test_sets_come_in_natural_order():
    labels = ["card 2", "Card 2 bet", "card 9", "card 10", "card " + "9" * 5000, "deck"]
    assert sorted(set(labels), key=natural) == labels
    cards = re.findall(r"P3 +card (\d+) check check ", made_up("3K11")._report(True).text())
    assert cards == [str(card) for card in range(1, 12)]


def test_long_states_keep_what_tells_them_apart():
    states = [
        f"[Seat: 0][Card: {c}][Pot: {len(b)}][Bets: {b}]" for c in "JQ" for b in ("", "r", "c")
    ]
    assert essentials(states)[:3] == ["[Card: J]", "[Card: J][Bets: r]", "[Card: J][Bets: c]"]
    for plain in (["a b", "a c"], ["[ace][up]", "[king][up]"]):
        assert essentials(plain) == plain


@pytest.mark.parametrize(
    ("lower", "upper", "digits"),
    [
        (0.213807, 0.215852, "0.21"),
        (0.74999, 0.75001, "0.7500"),
        (-0.023651, -0.023649, "-0.02365"),
        (-0.0002, 0.0003, "0.000"),
        (-0.05, 0.15, None),
    ],
)
def test_proven_digits(lower, upper, digits):
    assert proven_digits(lower, upper, 6) == digits
    text = str(replace(made_up(GUARDS), lower=lower, upper=upper, status="optimal", gap=0.2))
    assert re.search(f"Digits .*{digits or 'none'}.*--gap", text)


def test_a_value_that_is_known_stays_clean():
    text = str(solve(GUARDS, "tmecom"))
    assert "Value      0.75 (the team's total)\nBounds     [0.75, 0.75]" in text
    assert "all of these are proven" in text


def test_no_printed_bound_is_untrue():
    rng = random.Random(0)
    for _ in range(300):
        scale = 10.0 ** rng.randint(-12, 18)
        middle = scale * round(rng.uniform(-1, 1), rng.randint(1, 12)) * rng.choice([1, 1e9])
        lower, upper = (middle + sign * scale * 10 ** rng.uniform(-16, 0) for sign in (-1, 1))
        low, high, *miss = map(
            Fraction, re.findall(r"-?\d[\d.e+-]*", interval(lower, upper, scale))
        )
        assert low - sum(miss) <= lower and upper <= high + sum(miss)
        assert sum(map(Fraction, bound(upper, scale, math.ceil).split(" +/- "))) >= upper
        distance = Fraction(upper) - Fraction(lower)
        assert Fraction(at_least(distance, float(distance))) >= distance


def test_what_talking_and_agreeing_are_worth():
    exact = {"talking": Fraction(1, 4), "agreeing": Fraction(1, 8), "both": Fraction(3, 8)}
    for time_limit in (0, None):
        comparison = compare(GUARDS, time_limit=time_limit)
        for name, worth in comparison.worth.items():
            assert 0 <= worth.lower <= exact[name] <= worth.upper
            assert comparison.to_dict()["worth"][name] == vars(worth)
    assert [worth.value for worth in comparison.worth.values()] == pytest.approx([*exact.values()])
    assert ["talking", "0.25"] in [row[:2] for row in cells(str(comparison))]

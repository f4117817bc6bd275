"""Files keep their rationals, and each float is the nearest to its number."""

import random
from fractions import Fraction

import numpy as np
import pytest

import efteam_gambit
from efteam_ext import GameError, TreeBuilder, generators, load_game
from efteam_ext.hosts import distribution
from reference import small_game

HEAD = 'EFG 2 R "" { "A" "B" }\n'


def some_number(rng, short):
    top = rng.randrange(-(10 ** rng.choice([2] if short else [2, 9, 17, 25])), 999)
    forms = [f"{top}", f"{top}/{rng.randint(1, 99)}", f"{top}.{rng.randrange(1000)}"]
    return rng.choice(forms if short else [*forms, f"{top}e{rng.randint(-20, 5)}"])


def keeps_its_promise(game):
    """Floats are nearest to the payoffs, and within four roundings of the probabilities."""
    pairs = zip(game.probability.tolist(), game.exact_probability(), strict=True)
    return np.array_equal(game.exact_payoffs().astype(float), game.payoffs) and all(
        abs(Fraction(value) - exact) <= exact * Fraction(401, 100 * 2**53) for value, exact in pairs
    )


@pytest.mark.parametrize("seed", range(12))
def test_outcomes_add_exactly_along_a_path(seed, file):
    rng, lines, expected = random.Random(seed), [], []

    def grow(total, depth):
        words = [some_number(rng, seed % 2), some_number(rng, seed % 2)]
        outcome = f'{len(lines) + 1} "" {{ {" ".join(words)} }}'
        if rng.random() < 0.3 or (depth and seed % 3 == 0):
            words, outcome = [0, 0], "0"
        total = [before + Fraction(word) for before, word in zip(total, words, strict=True)]
        if not depth:
            expected.append(total)
            return lines.append(f't "" {outcome}')
        lines.append(f'p "" 1 {len(lines)} "" {{ "l" "r" }} {outcome}')
        for _ in "lr":
            grow(total, depth - 1)

    grow([0, 0], 4)
    game = load_game(file(HEAD + "\n".join(lines)))
    assert game.exact_payoffs().tolist() == expected and keeps_its_promise(game)
    assert load_game(file(efteam_gambit.to_efg(game))).exact_payoffs().tolist() == expected


def test_huge_outcomes_that_cancel(file):
    text = HEAD + 'p "" 1 1 "" { "a" } 1 "" { 1e18 1e150 }\nt "" 2 "" { -999999999999999999 0 }'
    assert load_game(file(text)).payoffs.tolist() == [[1, 1e150]]
    with pytest.raises(GameError, match="line 3: the sum of the outcomes .* out of range"):
        load_game(file(text.replace(" 0 }", " 1e150 }")))


@pytest.mark.parametrize("form", ["{}", '{{ {{ "" {} }} }} 1'])
def test_tables(form, file):
    words = "10000000000000000001 0.12345678901234567890"
    game = load_game(file('NFG 1 R "" { "A" "B" } { 1 1 } ' + form.format(words)))
    assert game.exact_payoffs().tolist() == [[*map(Fraction, words.split())]]


@pytest.mark.parametrize(
    "weights", ["0.333 0.334 0.334", "1e-15 0.999999999999999", "0.1234567890123456789 0.8765", "1"]
)
def test_chance(weights, file):
    moves = "".join(f'"" {weight} ' for weight in weights.split())
    exact = [*map(Fraction, weights.split())]
    game = load_game(file(f'{HEAD}c "" 1 "" {{ {moves}}} 0' + ' t "" 0' * len(exact)))
    for same in (game, load_game(file(efteam_gambit.to_efg(game)))):
        assert same.exact_probability()[1:].tolist() == [weight / sum(exact) for weight in exact]
        assert keeps_its_promise(same)


def test_distribution_takes_fractions_and_tiny_numbers():
    tiny = Fraction(1, 10**300)
    assert distribution([tiny, 1 - tiny]) == [1e-300, 1.0]
    for bad in ([-(tiny**2), Fraction(1)], [Fraction(3, 2)], [Fraction(1, 2)]):
        with pytest.raises(GameError):
            distribution(bad)


@pytest.mark.parametrize(
    "game",
    [
        *(small_game(seed, scale=10.0 ** (5 * seed - 17)) for seed in range(8)),
        generators.random_game(3, 3, actions=9, chance=0.7),
        generators.leduc(3, 1, 2, 2),
    ],
)
def test_floats_are_written_as_the_fractions_that_they_stand_for(game, file):
    again = load_game(file(efteam_gambit.to_efg(game)))
    assert (again.exact_payoffs() == game.exact_payoffs()).all()
    assert (again.exact_probability() == game.exact_probability()).all()
    assert keeps_its_promise(game) and keeps_its_promise(again)


@pytest.mark.parametrize("suits", [3, 10**7])
def test_poker_has_its_true_numbers(suits):
    game, cards = generators.leduc(4 if suits == 3 else 2, 1, 2, suits), 2 * suits
    pair = Fraction(suits * (suits - 1), cards * (cards - 1))
    first = pair if suits > 3 else pair * Fraction(1, 4) * Fraction(3, 3)  # Ranks 1, 1, 1 and 2.
    assert game.exact_probability()[1] == first and keeps_its_promise(game)
    assert not game.exact_payoffs().sum(axis=1).any()


def test_shares_of_thousands_of_digits_are_rounded(file):
    builder = TreeBuilder(["A"])
    shares = np.random.default_rng(0).dirichlet(np.ones(600))
    for leaf in builder.chance(0, shares):
        builder.leaf(leaf, [0])
    text = efteam_gambit.to_efg(builder.build())
    assert len(text) < 100_000
    assert load_game(file(text)).probability[1:] == pytest.approx(shares, rel=1e-14, abs=0)


def test_the_observable_game_is_written_with_exact_totals(efteam, file):
    path = file('NFG 1 R "" { "A" "B" "C" } { 1 1 2 } 0.1 0.2 -0.3 1e18 1 -1000000000000000001')
    game = load_game(file(efteam("convert", path, "--observable", "--adversary", 3)[1], "o.efg"))
    assert game.exact_payoffs()[:, 0].tolist() == [Fraction(3, 10), 10**18 + 1]

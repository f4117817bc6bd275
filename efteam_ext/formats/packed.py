"""Strategies as the few flat arrays that ``docs/formats.md`` describes."""

from itertools import pairwise
from typing import Any

import numpy as np

from efteam_ext._base.errors import GameError
from efteam_ext._base.resources import default_memory
from efteam_ext.formats.archive import Packed
from efteam_ext.formats.documents import MAX_DIGITS, fractions, member
from efteam_ext.game.arrays import Array, Bools, Floats, Ints, offsets
from efteam_ext.game.strategies.reach import Reach, by_set, unpacked
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.game.tree import Infosets, Tree
from efteam_ext.game.tree.rationals import fraction_text

_MISS = 1e-9  # No sum that we write misses 1 by more.


def pack(tree: Tree, seats: tuple[int, ...], strategy: Strategy) -> dict[str, Any]:
    """Return the arrays of a strategy. What an entry cannot reach is left out."""
    support = Reach(tree, seats).support(strategy)
    shares, starts = np.zeros(0), offsets([])
    if strategy.behaviors.dtype != bool:
        mixed, starts = _mixes(tree.infosets, unpacked(support, len(strategy)))
        shares = strategy.behaviors.T[mixed.T]
    data = {"entries": len(strategy), "support": support}
    if strategy.exact:
        return data | {"weights": _text(strategy.weights), "mixes": _text(shares)}
    others, rests = _without_largest(_rescaled(shares, starts), starts)
    floats = {"weights": strategy.weights, "mixes": others, "rests": rests}
    return data | {name: array.astype("<f8") for name, array in floats.items()}


def unpack(tree: Tree, seats: tuple[int, ...], packed: Packed, exact: bool) -> Strategy:
    """Read and check the strategy of ``seats``."""
    sets, entries = tree.infosets, member(packed.facts, "entries", int)
    if entries < 1:
        raise GameError(f"a strategy cannot have {entries} entries")
    _check_room(entries * (int(sets.start[-1]) + 8))
    everyone = np.packbits(np.ones(entries, dtype=bool))
    support = _shaped(packed, "support", "u1", int(sets.start[-1]), len(everyone)) & everyone
    spoken = by_set(sets, support)
    silent = (Reach(tree, seats).sets(support) & everyone & ~spoken).any(axis=1) & (sets.size > 1)
    if silent.any():
        raise GameError(
            f"the strategy reaches {tree.describe_infoset(int(silent.argmax()))}, "
            "but gives no probabilities there"
        )
    whole = offsets([entries])
    if exact:
        weights = _fractions(packed, "weights", whole)
    else:
        weights = _checked(_shaped(packed, "weights", "<f8", entries), whole, "weights")
    played = unpacked(support, entries)
    pure = np.bitwise_count(support).sum() == np.bitwise_count(spoken).sum()
    if pure and not exact:
        return Strategy(weights, played)
    _check_room(16 * played.size)
    behaviors = played.view(np.uint8).astype(object if exact else np.float64)
    mixed, starts = _mixes(sets, played)
    behaviors.T[mixed.T] = _fractions(packed, "mixes", starts) if exact else _floats(packed, starts)
    return Strategy(weights, behaviors)


def _mixes(sets: Infosets, played: Bools) -> tuple[Bools, Ints]:
    """Mark the slots that share their set with another. Say where each mix starts among them."""
    counts = np.add.reduceat(played, sets.start[:-1], dtype=np.int32)
    return played & (counts > 1)[sets.of_slot], offsets(counts.T[counts.T > 1])


def _without_largest(shares: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """Zero the largest share of each mix, and return by how much it misses what the others leave.

    Digits do not compress, and this drops about half of them. Both subtractions can be undone.
    """
    mix = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    largest = np.lexsort((shares, mix))[starts[1:] - 1]
    others = shares.copy()
    others[largest] = 0.0
    return others, shares[largest] - _left(others, starts)


def _left(others: Floats, starts: Ints) -> Array:
    # `bincount` adds from left to right, so every machine gets the same last digit.
    mix = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return 1.0 - np.bincount(mix, others, len(starts) - 1)


def _floats(packed: Packed, starts: Ints) -> Floats:
    shares = _shaped(packed, "mixes", "<f8", int(starts[-1]))
    rests = _shaped(packed, "rests", "<f8", len(starts) - 1)
    largest = shares == 0
    if (np.add.reduceat(largest, starts[:-1], dtype=int) != 1).any():
        raise GameError("the archive is damaged: its mixes do not fit its support")
    with np.errstate(all="ignore"):
        shares[largest] = _left(shares, starts) + rests
    return _checked(shares, starts, "probabilities at each set")


def _checked(shares: Floats, starts: Ints, what: str) -> Floats:
    within = ((shares >= 0) & (shares <= 1 + _MISS)).all()
    if not within or np.abs(np.add.reduceat(shares, starts[:-1]) - 1).max() > _MISS:
        raise GameError(f"the {what} must be at least 0, and sum to 1")
    return _rescaled(shares, starts)


def _rescaled(shares: Floats, starts: Ints) -> Floats:
    """Make each run sum to 1. A miss that the sum itself can cause is left alone."""
    counts, totals = np.diff(starts), np.add.reduceat(shares, starts[:-1])
    totals[np.abs(totals - 1) <= counts * np.finfo(np.float64).eps] = 1.0
    return shares / np.repeat(totals, counts)


def _text(numbers: Array) -> Array:
    return np.frombuffer(" ".join(map(fraction_text, numbers)).encode(), dtype=np.uint8)


def _fractions(packed: Packed, part: str, starts: Ints) -> Array:
    count = int(starts[-1])
    texts = packed.read(part, "u1", 3 * MAX_DIGITS * count).tobytes().decode("latin-1").split()
    if len(texts) != count:
        raise GameError(f"the exact {part} have {len(texts):,} numbers, not {count:,}")
    runs = (texts[low:high] for low, high in pairwise(starts.tolist()))
    return np.array([p for run in runs for p in fractions(run, f"the {part}")], dtype=object)


def _shaped(packed: Packed, part: str, dtype: str, *shape: int) -> Array:
    array = packed.read(part, dtype, int(np.prod(shape)))
    if array.shape != shape:
        raise GameError(f'the array "{part}" has the shape {array.shape}, and not {shape}')
    return array


def _check_room(size: int) -> None:
    if size > default_memory():
        raise GameError("its strategies need more than two thirds of this machine's memory")

"""Listing the deals of a card game from its ``Table``.

Each unseen card goes, in every way, to each pile that may hold it. That is every state with the
same public moves, once, so the list is complete by construction. Exchanging pairs of cards would
not be: voids can leave deals that only a longer cycle of cards connects.
"""

import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from math import comb, prod
from typing import Any

from efteam_openspiel._card_games import DISCARDS, REST, Cards, Piles, Table
from efteam_openspiel._limits import MAX_DEALS, about, too_early
from efteam_openspiel._position import set_aside
from efteam_openspiel._priors import Prior
from efteam_openspiel._states import History, replay

Room = tuple[int, ...]  # How many cards each pile still takes.
_DRAWS = 300
_MAX_WEIGHED = 10 * MAX_DEALS  # Piles that are only weighed need no state.


class Dealer:
    """Shares out the unseen cards. The piles ``aside`` are not told from the cards never dealt."""

    def __init__(self, table: Table, aside: Sequence[int]) -> None:
        self.table, self.aside, self.seats = table, aside, range(len(table.slots))
        piles = table.piles(table.history)
        assert piles is not None  # The table's own history passes its position.
        self.true, self.sizes = set_aside(piles, aside), tuple(map(len, piles))
        self.room = tuple(map(len, self.true))
        takers = {
            card: [
                pile
                for pile, size in enumerate(self.room)
                if size and (pile not in self.seats or table.may_hold(pile, card, piles))
            ]
            for card in table.deck
        }
        # The cards with the fewest takers come first, so that few branches are dead ends.
        self.cards = sorted(takers.items(), key=lambda item: (len(item[1]), item[0]))
        self._splits: dict[tuple[int, Room], list[tuple[Sequence[int], Room]]] = {}
        self._later = [Counter[int]()]  # How many of the cards after each one a pile may take.
        for card, able in reversed(self.cards[1:]):
            self._later.insert(0, self._later[0] + Counter(able * table.deck[card]))

    def estimate(self) -> float:
        """About how many deals there are."""
        rng = random.Random(0)
        return sum(self._draw(rng)[1] for _ in range(_DRAWS)) / _DRAWS

    def draw(self, rng: random.Random) -> tuple[Any, float]:
        """Pick a deal, and return its state with the inverse of the chance of picking it."""
        piles, weight = self._draw(rng)
        return replay(self.table.game, self._history(piles)) if weight else None, weight

    def deals(self, prior: Prior | None, tick: Callable[[int], None]) -> list[tuple[History, Any]]:
        """Return the history and the weight of each deal."""
        weights: dict[Piles, Any] = {}
        for piles in self._every(MAX_DEALS, tick):
            if ways := self._ways(piles):
                weights[piles] = ways
        deals = self._connected(list(weights))
        if prior:
            # A discard that is now forgotten, or a hand that sits out, bore on the moves then.
            exact = Dealer(self.table, ()) if self.aside else self
            weights, likelihood = dict.fromkeys(deals, 0), _Likelihood(self.table, prior, tick)
            for piles in exact._every(_MAX_WEIGHED, tick):
                if (deal := set_aside(piles, self.aside)) in weights:
                    weights[deal] += self._ways(piles) * likelihood.of(piles)
        return [(self._history(piles), weights[piles]) for piles in sorted(deals)]

    def _every(self, most: int, tick: Callable[[int], None]) -> Iterator[Piles]:
        if (size := self.estimate()) > most:
            raise too_early(f"{about(size)} deals", f"{most:,} deals")
        pending: list[tuple[int, Room, Piles]] = [(0, self.room, ((),) * len(self.room))]
        count = 0
        while pending:
            index, room, piles = pending.pop()
            if index < len(self.cards):
                for takers, left in self._split(index, room):
                    pending.append((index + 1, left, self._give(index, takers, piles)))
                continue
            count += 1
            if not count % 2_000:
                tick(0)
            if count > 2 * most:
                raise too_early(f"{about(count)} deals or more", f"{most:,} deals")
            yield tuple([tuple(sorted(cards)) for cards in piles])

    def _draw(self, rng: random.Random) -> tuple[Piles, float]:
        room, weight = self.room, 1.0
        piles: Piles = ((),) * len(room)
        for index in range(len(self.cards)):
            if not (splits := self._split(index, room)):
                return piles, 0.0
            # In proportion to the room, which makes the estimate exact where nobody has a void.
            odds = [prod(comb(room[p], takers.count(p)) for p in {*takers}) for takers, _ in splits]
            (chosen,) = rng.choices(range(len(splits)), odds)
            weight *= sum(odds) / odds[chosen]
            piles, room = self._give(index, splits[chosen][0], piles), splits[chosen][1]
        return piles, weight * bool(self._ways(piles))

    def _split(self, index: int, room: Room) -> list[tuple[Sequence[int], Room]]:
        """Who can take the copies of one card, and the room that is then left."""
        if (index, room) not in self._splits:
            (card, able), later = self.cards[index], self._later[index]
            splits = self._splits[index, room] = []
            for takers in combinations_with_replacement(able, self.table.deck[card]):
                left = tuple([size - takers.count(pile) for pile, size in enumerate(room)])
                if all(0 <= size <= later[pile] for pile, size in enumerate(left)):
                    splits.append((takers, left))
        return self._splits[index, room]

    def _give(self, index: int, takers: Sequence[int], piles: Piles) -> Piles:
        given = list(piles)
        for pile in takers:
            given[pile] += (self.cards[index][0],)
        return tuple(given)

    def _ways(self, piles: Piles) -> int:
        return prod([self.table.ways(seat, piles) for seat in self.seats])

    def _history(self, piles: Piles) -> History:
        filled = list(piles)
        for pile in self.aside:
            size = self.sizes[pile]
            filled[pile], filled[REST] = filled[REST][:size], filled[REST][size:]
        return self.table.deal(tuple(filled))

    def _connected(self, deals: list[Piles]) -> list[Piles]:
        """Keep the deals that a chain of "some seat holds the same" links to the true one."""
        held = {_holding(self.table, seat, self.true) for seat in self.seats}
        kept: list[Piles] = []
        while True:
            apart = []
            for piles in deals:
                holdings = [_holding(self.table, seat, piles) for seat in self.seats]
                if held.isdisjoint(holdings):
                    apart.append(piles)
                else:
                    held.update(holdings)
                    kept.append(piles)
            if len(apart) == len(deals):
                return kept
            deals = apart


class _Likelihood:
    """A seat's moves depend on its own cards alone, so the prior is asked once for each holding."""

    def __init__(self, table: Table, prior: Prior, tick: Callable[[int], None]) -> None:
        self.table, self.policy, self.tick = table, prior.policy, tick
        self.seats = [seat for seat in range(len(table.slots)) if seat in prior.seats]
        self._known: dict[tuple[int, Cards, Cards], Fraction] = {}

    def of(self, piles: Piles) -> Fraction:
        """The probability of the moves so far in one deal."""
        product = Fraction(1)
        for seat in self.seats:
            if (holding := _holding(self.table, seat, piles)) not in self._known:
                self._known[holding] = self._ask(seat, piles)
            product *= self._known[holding]
        return product

    def _ask(self, seat: int, piles: Piles) -> Fraction:
        self.tick(0)
        table, prior = self.table, Prior(self.policy, (seat,))
        if not (play := prior.likelihood(table.game, table.deal(piles), table.start)):
            return play
        beginnings = list(table.beginnings(seat, piles))
        before = sum(ways * prior.likelihood(table.game, b, table.dealt) for b, ways in beginnings)
        return play * before / sum(ways for _, ways in beginnings)


def _holding(table: Table, seat: int, piles: Piles) -> tuple[int, Cards, Cards]:
    return seat, piles[seat], piles[DISCARDS] if seat == table.discarder else ()

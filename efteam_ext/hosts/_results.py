"""A result's strategies, as an adapter reads them."""

from collections.abc import Iterator
from copy import copy

from efteam_ext.game.arrays import Floats
from efteam_ext.game.play import mediated
from efteam_ext.game.reductions.observable import with_exact_totals
from efteam_ext.game.tree import Tree
from efteam_ext.results.base import Played


class Strategies:
    """What both sides play in a solution, or in a response from ``evaluate``.

    A behavior has a probability for each slot of ``tree.infosets``, and a distribution at every
    set, reached or not. Side 0 is the team.

    Attributes
    ----------
    tree : the game that is played. If ``mediated``, it is the team-observable game, which has the
        nodes of the user's game and one player for each side.
    mediated : whether the members talk during play.
    talking : for each side, whether its moves depend on more than the mover's own set.
    seats : for each side, its players in the user's game, counted from 0.
    lengths : for each side, the number of entries that it draws from before play.
    """

    def __init__(self, result: Played) -> None:
        self._play = play = result._play
        self._exact = getattr(result, "_exact", None)
        self.tree, self.mediated = play.tree, play.observable is not None
        self.seats = play.view.sides
        self.talking = (mediated(play, 0), mediated(play, 1))
        self.lengths = (len(play.team), len(play.adversary))

    @property
    def exact(self) -> "Strategies | None":
        """For a solution found with ``exact=True``, the same strategies in ``Fraction``s."""
        if self._exact is None:
            return None
        twin = copy(self)
        twin._play = self._exact
        twin.tree = self.exact_tree
        return twin

    @property
    def exact_tree(self) -> Tree:
        """``tree`` with its exact numbers, which a mediated game works out only when asked."""
        return with_exact_totals(self.tree, self._play.view) if self.mediated else self.tree

    def entries(self, side: int) -> Iterator[tuple[float, Floats]]:
        """Yield a weight and a behavior for each entry of a side. Only its own slots count."""
        return (self._play.team, self._play.adversary)[side].entries(self.tree.infosets)

    def profiles(self) -> Iterator[tuple[float, Floats]]:
        """Yield a weight and a behavior of all players for each pair of the sides' entries."""
        return self._play.profiles()

"""What a solver sees: two sides in sequence form, and their payoffs."""

from functools import cached_property

import numpy as np
from scipy import sparse

from efteam_ext.game.arrays import Bools, Floats, Ints, normalize, sum_by
from efteam_ext.game.sequence_form import SequenceForm, sequence_form
from efteam_ext.game.strategy import Strategy
from efteam_ext.game.tree import Tree

TEAM, ADVERSARY = 0, 1


class Side:
    """The decisions of one side's members. Sets with a single action are left out.

    Attributes
    ----------
    form : the members' pooled sequence form. Joint plans are those of its pure strategies that
        play alike at all points of one information set.
    leaf_sequence : (leaves,) the pooled sequence into each leaf.
    """

    def __init__(self, tree: Tree, seats: tuple[int, ...]) -> None:
        self.infosets = tree.infosets
        self._tree = tree
        self._sets = np.isin(tree.infosets.player, seats) & (tree.infosets.size > 1)
        self.form, sequence = sequence_form(tree, self._sets)
        self.leaf_sequence = sequence[tree.leaves]

    @cached_property
    def perfect_recall(self) -> bool:
        """Whether the side acts like one player, so that pooling tells it nothing new."""
        return len(self.form.parent) == np.count_nonzero(self._sets)

    @cached_property
    def timed(self) -> bool:
        """Whether each of the side's sets lies at a single depth."""
        own = np.append(self._sets, [False, False])[self._tree.infoset]
        sets, depths = self._tree.infoset[own], self._tree.depth[own]
        depth = np.zeros(len(self._sets), dtype=depths.dtype)
        depth[sets] = depths
        return bool((depth[sets] == depths).all())

    @cached_property
    def terminal(self) -> Bools:
        """Which pooled sequences lead into a leaf."""
        return np.bincount(self.leaf_sequence, minlength=self.form.sequences) > 0

    @cached_property
    def members(self) -> list[SequenceForm]:
        """The own sequence form of each member who has a choice to make."""
        player = self.infosets.player
        seats = np.unique(player[self._sets])
        return [sequence_form(self._tree, self._sets & (player == seat))[0] for seat in seats]

    @cached_property
    def joint(self) -> Ints:
        """(pooled sequences, members): each member's own sequence within a pooled one."""
        own = np.zeros((self.infosets.start[-1] + 1, len(self.members)), dtype=np.int64)
        for index, member in enumerate(self.members):
            own[member.slot[1:], index] = np.arange(1, member.sequences)
        # A member's later sequences have higher numbers.
        return self.form.accumulate(own[self.form.slot], np.maximum)

    def plan_reaching(self, sequences: Ints) -> Bools:
        """Return the slots that a joint plan takes on its way to some pooled sequences."""
        taken = np.zeros(self.form.sequences, dtype=bool)
        taken[0] = True
        while (sequences := sequences[~taken[sequences]]).size:
            taken[sequences] = True
            sequences = self.form.previous[sequences]
        plan = np.zeros(self.infosets.start[-1], dtype=bool)
        plan[self.form.slot[1:][taken[1:]]] = True
        return plan

    def as_plans(self, strategy: Strategy, most: int) -> Strategy:
        """Rewrite the behavior of a side with perfect recall as plans, if ``most`` suffice."""
        left, weights = strategy.realization_plan(self.form), []
        plans: list[Bools] = []
        while left[0] > 1e-14 and len(plans) <= most:
            reached = self.form.accumulate(self.form.argmax(left), np.logical_and)
            weights.append(left[reached].min())
            if weights[-1] <= 0:
                weights.pop()
                break
            left[reached] -= weights[-1]
            plans.append(self.plan_reaching(np.flatnonzero(reached)))
        if len(plans) > most:
            return strategy
        order = np.argsort(weights, kind="stable")[::-1]
        return Strategy(np.array(weights)[order] / sum(weights), np.array(plans)[order].T)

    def behavior(self, plan: Floats) -> Floats:
        """Return the behavior that takes each action as often as a pooled realization plan."""
        weights = sum_by(self.form.slot[1:], plan[1:], self.infosets.start[-1])
        return normalize(weights, self.infosets.start)


class Problem:
    """A game between two sides whose payoffs lie in [0, 1] and sum to 1 at every leaf."""

    def __init__(
        self, tree: Tree, team: tuple[int, ...], adversary: tuple[int, ...], payoffs: Floats
    ) -> None:
        self.infosets = tree.infosets
        self.leaves = len(payoffs)
        self.leaf_values = tree.chance_reach * payoffs
        self.sides = (Side(tree, team), Side(tree, adversary))
        self.matrices = [
            sparse.csr_array(
                (tree.chance_reach * earned, (own.leaf_sequence, other.leaf_sequence)),
                shape=(own.form.sequences, other.form.sequences),
            )
            for own, other, earned in zip(
                self.sides, self.sides[::-1], (payoffs, np.maximum(1 - payoffs, 0)), strict=True
            )
        ]

    def gradient(self, side: int, opposing_plan: Floats) -> Floats:
        """What each of a side's sequences earns against the other side's realization plan."""
        return self.matrices[side] @ opposing_plan

    def reply_gradient(self, side: int, strategy: Strategy) -> Floats:
        """What each sequence of the other side earns against ``side``'s strategy."""
        return self.gradient(1 - side, strategy.realization_plan(self.sides[side].form))

    def guarantee(self, side: int, strategy: Strategy) -> float:
        """What a strategy earns against the best response of opponents who pool what they know.

        That is exact against one player, and too low if anything against a team that cannot talk.
        """
        return 1 - self.sides[1 - side].form.best_value(self.reply_gradient(side, strategy))

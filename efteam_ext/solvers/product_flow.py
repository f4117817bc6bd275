"""Product flows: a linear relaxation of the products of the members' realization plans.

There is a variable x(q1, ..., qk) for each joint sequence that is needed, closed under parents
and siblings. For each member's set h after q, and each fixed rest, the x(q a, rest) over the
actions a of h sum to x(q, rest). Every lottery over joint plans satisfies this, and a solution
is a true product once all members but one play purely.
"""

import math

import numpy as np

from efteam_ext.game.arrays import Array, Floats, Ints, ranges
from efteam_ext.game.problem import Side
from efteam_ext.solvers.linear.entries import Entries
from efteam_ext.solvers.run import Run, TooLarge

# Loading a larger model into the solver would also keep Ctrl-C waiting.
_MAX_VARIABLES, _VARIABLE_BYTES = 150_000, 4000


def lp_variables(run: Run) -> float:
    """The most product flows that may go to an LP solver."""
    return min(_MAX_VARIABLES, run.memory / _VARIABLE_BYTES)


class ProductFlow:
    """The variables and equations for some pooled sequences of a side.

    More than ``most`` variables raise ``TooLarge``. By default that is what an LP solver can take.

    Attributes
    ----------
    joint : (variables, members) each variable's sequences. Variable 0 is all empty.
    variable : (len(sequences),) the variable of each pooled sequence that was asked for.
    entries, rows : the equations. Row 0 sets variable 0 to one, and the others equal zero.
    """

    def __init__(self, side: Side, sequences: Ints, run: Run, most: float | None = None) -> None:
        self.side = side
        sizes = [member.sequences for member in side.members]
        kind = np.int64 if math.prod(sizes) < 2**62 else object
        self._sizes = np.array(sizes, dtype=kind)
        self._radix = np.array([math.prod(sizes[:i]) for i in range(len(sizes))], dtype=kind)
        most = lp_variables(run) if most is None else most
        self._keys = self._close(self._encode(side.joint[sequences]), run, most)
        self.joint = self._decode(self._keys)
        self.variable = self.find(side.joint[sequences])

        parts: list[tuple[Array | int, Array | int, float]] = [(0, 0, 1.0)]
        self.rows = 1
        # Where an earlier member takes a set's last action, the other equations imply these.
        implied = np.zeros(len(self), dtype=bool)
        for index, member in enumerate(side.members):
            moved = np.flatnonzero((self.joint[:, index] > 0) & ~implied)
            implied |= np.isin(self.joint[:, index], member.start[1:] - 1)
            first = self.replace(moved, index, member.start[member.point[self.joint[moved, index]]])
            leaders, row = np.unique(first, return_inverse=True)
            above = self.replace(leaders, index, member.previous[self.joint[leaders, index]])
            parts += [
                (self.rows + row, moved, 1.0),
                (self.rows + np.arange(len(above)), above, -1.0),
            ]
            self.rows += len(leaders)
        self.entries = Entries.of(*parts)
        # For each member, the variables in which nobody else has moved.
        alone = np.count_nonzero(self.joint, axis=1) == 1
        self.singles = [np.flatnonzero(alone & (column > 0)) for column in self.joint.T]

    def __len__(self) -> int:
        return len(self.joint)

    def find(self, joint: Ints) -> Ints:
        """Return the variables of joint sequences, which must exist."""
        return np.searchsorted(self._keys, self._encode(joint))

    def replace(self, variables: Ints, member: int | Ints, sequences: Ints) -> Ints:
        """Return the variables that differ in one member's sequence, which must exist."""
        change = (sequences - self.joint[variables, member]).astype(self._keys.dtype)
        return np.searchsorted(self._keys, self._keys[variables] + change * self._radix[member])

    def factors(self, variables: Ints) -> Ints:
        """(variables, members): the variables of one member whose product each stands for."""
        own = np.eye(self.joint.shape[1], dtype=np.int64)
        return np.column_stack([self.find(self.joint[variables] * mask) for mask in own])

    def marginals(self, x: Floats) -> Floats:
        """Return how much of ``x`` takes each slot."""
        weights = np.zeros(self.side.infosets.start[-1])
        for index, (member, singles) in enumerate(
            zip(self.side.members, self.singles, strict=True)
        ):
            weights[member.slot[self.joint[singles, index]]] = x[singles]
        return weights

    def products(self, behavior: Floats) -> Floats:
        """Return the value of each variable when the members follow ``behavior`` alone."""
        x = np.ones(len(self))
        for member, sequences in zip(self.side.members, self.joint.T, strict=True):
            x *= member.realization_plan(behavior)[sequences]
        return x

    def _encode(self, joint: Ints) -> Array:
        return joint.astype(self._radix.dtype) @ self._radix

    def _decode(self, keys: Array) -> Ints:
        return (keys[:, None] // self._radix % self._sizes).astype(np.int64)

    def _close(self, needed: Array, run: Run, most: float) -> Array:
        keys = fresh = np.unique(np.append(needed, 0))
        while len(fresh):
            run.clock.check()
            found = []
            for member, radix, own in zip(
                self.side.members, self._radix, self._decode(fresh).T, strict=True
            ):
                rest, point = (
                    (fresh - own.astype(keys.dtype) * radix)[own > 0],
                    member.point[own[own > 0]],
                )
                siblings = ranges(member.start[point], member.size[point]).astype(keys.dtype)
                found.append(rest + member.parent[point].astype(keys.dtype) * radix)
                found.append(np.repeat(rest, member.size[point]) + siblings * radix)
            fresh = np.sort(np.concatenate(found))  # Several times faster than `np.setdiff1d`.
            fresh = fresh[np.diff(fresh, prepend=-1) != 0]
            fresh = fresh[keys[np.searchsorted(keys[:-1], fresh)] != fresh]
            keys = np.sort(np.concatenate((keys, fresh)))
            if len(keys) > most:
                raise TooLarge(f"the product-flow program has over {len(keys):,} variables")
        return keys

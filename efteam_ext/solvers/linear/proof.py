"""Bounds on a linear program that hold whatever its solver says."""

from typing import NamedTuple

import numpy as np

from efteam_ext.game.arrays import Bools, Floats, sum_by
from efteam_ext.solvers.linear.entries import Entries

# Smaller coefficients wreck CBC's scaling. So the solver never sees them, while the proof does.
_NEGLIGIBLE = 1e-10


class Program(NamedTuple):
    """Maximize ``objective @ x`` within bounds. The rows that are not ``equal`` are at most."""

    objective: Floats
    lower: Floats
    upper: Floats
    entries: Entries
    rhs: Floats
    equal: Bools


class Answer(NamedTuple):
    """The result of a solve.

    ``bound`` is proven by weak duality from ``duals``, whatever they are. ``solved`` says
    that ``x`` is feasible and meets the bound, within tolerances; if not, it is only a guess.
    """

    x: Floats
    duals: Floats
    reduced_costs: Floats
    bound: float
    solved: bool


def shown(values: Floats) -> Floats:
    """Return coefficients as a solver is to see them. Zeros are to be left out."""
    return np.where(np.abs(values) >= _NEGLIGIBLE, values, 0.0)


def verify(program: Program, x: Floats, duals: Floats) -> Answer:
    """Bound the optimum as Neumaier and Shcherbina (2004) do."""
    row, column, value = program.entries
    duals = np.where(program.equal, duals, np.maximum(duals, 0))
    terms = value * duals[row]
    reduced = program.objective - sum_by(column, terms, len(x))
    best = np.clip(np.where(reduced > 0, program.upper, program.lower), 0, 1)
    # Huge duals would cancel inexactly, so the bound allows for their rounding.
    rounding = 1e-15 * (np.abs(terms).sum() + np.abs(duals) @ np.abs(program.rhs))
    bound = float(duals @ program.rhs + reduced @ best + rounding)
    x = np.clip(x, program.lower, program.upper)
    slack = program.rhs - sum_by(row, value * x[column], len(program.rhs))
    violation = np.where(program.equal, np.abs(slack), -slack).max(initial=0)
    solved = violation <= 1e-6 and bound - program.objective @ x <= 1e-6 * (1 + abs(bound))
    return Answer(x, duals, reduced, bound, bool(solved))

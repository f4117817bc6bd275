"""Linear programs on each solver, against closed forms and SciPy."""

import logging

import numpy as np
import pytest
from scipy.optimize import linprog

from efteam_ext._base.options import BACKENDS
from efteam_ext.solvers.base.clock import Clock
from efteam_ext.solvers.base.run import Run
from efteam_ext.solvers.linear.lp import LinearProgram
from efteam_ext.solvers.linear.remote import RemoteModel
from efteam_ext.solvers.linear.triplets import Triplets


def dense(matrix):
    return Triplets.of((*np.indices(matrix.shape), matrix))


def knapsack(backend):
    """Worth 4 with two thirds of the second item, and 3 with whole items."""
    program = LinearProgram(Run(backend=backend), np.array([2, 3, 1]))
    program.add_rows(dense(np.array([[1, 3, 4]])), np.array([3]))
    return program


@pytest.fixture
def failures(caplog):
    caplog.set_level(logging.DEBUG, "efteam_ext")
    return caplog


@pytest.mark.parametrize("backend", BACKENDS)
def test_batches_of_changes_reach_one_model(backend, failures):
    rng = np.random.default_rng(0)
    matrix, program = rng.random((5, 6)), LinearProgram(Run(backend=backend), rng.random(6))
    program.add_rows(dense(matrix), np.ones(5))
    program.solve()
    model = program._remote
    for _ in range(20):
        count = matrix.shape[1] + 1
        row, column = rng.random((1, count - 1)), rng.random((6, 1))
        program.add_rows(dense(row), np.ones(1))
        program.add_columns(dense(column), 1)
        rows = np.arange(6) != rng.integers(6)
        program.keep_rows(rows)
        matrix = np.hstack((np.vstack((matrix, row)), column))[rows]
        program.set_objective(rng.random(count))
        program.set_bounds(rng.random(count) / 100, 0.1 + rng.random(count) / 2)
        program.set_rhs(rng.integers(5, size=1), 0.5 + rng.random())
        bounds = np.column_stack((program.lower, program.upper))
        best = -linprog(-program.objective, matrix, program.rhs, bounds=bounds).fun
        answer = program.solve(primal=rng.random() < 0.5)
        assert answer.solved and answer.bound == pytest.approx(best, abs=1e-8)
    assert program._remote is model and not failures.messages


@pytest.mark.parametrize("backend", BACKENDS)
def test_triplets_in_one_position_are_summed(backend, failures):
    program = LinearProgram(Run(backend=backend), np.ones(1))
    program.add_rows(Triplets.of((0, 0, np.array([1.0, 1.0]))), np.ones(1))
    assert program.solve().x == pytest.approx([1 / 2])
    program.add_rows(Triplets.of((0, 0, np.array([5.0, -1.0]))), np.ones(1))
    assert program.solve().x == pytest.approx([1 / 4])
    assert not failures.messages


def test_a_change_that_highs_refuses_is_a_failure(failures):
    model = knapsack("highs").loaded("highs")
    twice = np.array([0, 2]), np.array([0, 0]), np.ones(2)
    model.change("add_rows", np.ones(1), np.zeros(1, dtype=bool), twice)
    assert model.solve("dual", Clock()) is None
    assert "HiGHS refused addRows" in failures.text


@pytest.mark.parametrize("backend", BACKENDS)
def test_another_solver_takes_over(backend, monkeypatch):
    honest = RemoteModel.solve
    monkeypatch.setattr(
        RemoteModel,
        "solve",
        lambda self, *a: None if self._backend == backend else honest(self, *a),
    )
    program = knapsack(backend)
    program.add_rows(dense(np.array([[0, 0, 1]])), np.zeros(1), equal=True)
    answer = program.solve()
    assert answer.solved and answer.bound == pytest.approx(4)
    assert program.solve_integer(np.arange(3)) == pytest.approx([0, 1, 0])


def test_an_infeasible_program_is_not_solved():
    program = knapsack("cbc")
    program.set_rhs(np.array([0]), -1)
    assert not program.solve().solved
    assert program.solve_integer(np.arange(3)) is None

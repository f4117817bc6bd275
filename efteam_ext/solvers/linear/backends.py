"""CBC and HiGHS behind one small interface: the only module that imports python-mip.

python-mip makes an object for each variable and row, which takes longer than most of our
solves. So arrays go in and out through its C bindings, and ``Model.optimize`` does the solving.
"""

import logging
import math
import time
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from efteam_ext._base.errors import require
from efteam_ext._base.silence import STDOUT, silenced
from efteam_ext.game.arrays import Array, Bools, Floats, Ints

_TOLERANCE = 1e-9

# Compressed rows or columns: where each starts, the indices in it, and their values.
Lines = tuple[Ints, Ints, Floats]


class Model(NamedTuple):
    """A whole program, and the name of the back end that is to solve it."""

    backend: str
    cost: Floats
    lower: Floats
    upper: Floats
    rhs: Floats
    equal: Bools
    rows: Lines


class Backend:
    """A model that minimizes, with rows that are equations or upper bounds."""

    def __init__(self, name: str, bindings: Any, library: Any, destructor: str) -> None:
        import mip

        # cffi looks a function up under a lock, so a first look-up from the garbage collector,
        # in the middle of another one, would never return.
        getattr(library, destructor)
        self._mip, self._ffi, self._library = mip, bindings.ffi, library
        with silenced(STDOUT):
            self._model = mip.Model(sense=mip.MINIMIZE, solver_name=name)
            self._model.verbose = 0
        self._model.max_mip_gap = 0.0
        self._handle = self._model.solver._model
        status = mip.OptimizationStatus
        self._unfinished = (status.TRUNCATED, status.FEASIBLE, status.NO_SOLUTION_FOUND)

    def __del__(self) -> None:
        # A model and its solver refer to each other, which would keep their memory for long.
        if hasattr(self, "_model"):
            self._model.solver = None

    def optimize(self, seconds: float, pivots: int, how: str) -> str:
        """Solve by ``primal`` or ``dual`` simplex, or as an ``integer`` program.

        Returns ``solved``, ``failed``, or ``unfinished`` after ``seconds`` or about ``pivots``.
        """
        try:
            # CBC prints even when told not to.
            with silenced(STDOUT):
                result = self._optimize(min(max(seconds, 0.01), 1e9), pivots, how)
        except self._mip.MipBaseException:
            return "failed"
        if result in self._unfinished:
            return "unfinished"
        return "solved" if result == self._mip.OptimizationStatus.OPTIMAL else "failed"

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, lines: Lines) -> None:
        raise NotImplementedError

    def add_rows(self, rhs: Floats, equal: Bools, lines: Lines) -> None:
        raise NotImplementedError

    def delete_rows(self, rows: Ints) -> None:
        raise NotImplementedError

    def delete_columns(self, columns: Ints) -> None:
        raise NotImplementedError

    def set_cost(self, column: int, cost: float) -> None:
        raise NotImplementedError

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        raise NotImplementedError

    def set_rhs(self, row: int, rhs: float) -> None:
        """Move the bound of an inequality."""
        raise NotImplementedError

    def set_integer(self, column: int) -> None:
        raise NotImplementedError

    def values(self, columns: int, rows: int) -> tuple[Floats, Floats]:
        """The primal and dual values of the last solve, unchecked."""
        raise NotImplementedError

    def _optimize(self, seconds: float, pivots: int, how: str) -> Any:
        raise NotImplementedError

    def _ints(self, values: Array) -> Any:
        return self._ffi.from_buffer("int[]", np.ascontiguousarray(values, dtype=np.intc))

    def _doubles(self, values: Array) -> Any:
        return self._ffi.from_buffer("double[]", np.ascontiguousarray(values, dtype=np.float64))


class Cbc(Backend):
    def __init__(self) -> None:
        with silenced(STDOUT):
            from mip import cbc

        super().__init__("CBC", cbc, cbc.cbclib, "Cbc_deleteModel")
        self._library.Cbc_storeNameIndexes(self._handle, b"\0")
        self._library.Cbc_setPrimalTolerance(self._handle, _TOLERANCE)
        self._library.Cbc_setDualTolerance(self._handle, _TOLERANCE)
        self._library.Cbc_setIntParam(self._handle, cbc.INT_PARAM_ELAPSED_TIME, 1)
        self._cold = True

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, lines: Lines) -> None:
        add, index, value = self._library.Cbc_addCol, self._ints(lines[1]), self._doubles(lines[2])
        spans = pairwise(lines[0].tolist())
        for c, low, up, (a, b) in zip(
            cost.tolist(), lower.tolist(), upper.tolist(), spans, strict=True
        ):
            add(self._handle, b"", low, up, c, b"\0", b - a, index + a, value + a)

    def add_rows(self, rhs: Floats, equal: Bools, lines: Lines) -> None:
        add, index, value = self._library.Cbc_addRow, self._ints(lines[1]), self._doubles(lines[2])
        spans = pairwise(lines[0].tolist())
        for bound, exact, (a, b) in zip(rhs.tolist(), equal.tolist(), spans, strict=True):
            add(self._handle, b"", b - a, index + a, value + a, b"E" if exact else b"L", bound)

    def delete_rows(self, rows: Ints) -> None:
        self._library.Cbc_deleteRows(self._handle, len(rows), self._ints(rows))

    def delete_columns(self, columns: Ints) -> None:
        self._library.Cbc_deleteCols(self._handle, len(columns), self._ints(columns))

    def set_cost(self, column: int, cost: float) -> None:
        self._library.Cbc_setObjCoeff(self._handle, column, cost)

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._library.Cbc_setColLower(self._handle, column, lower)
        self._library.Cbc_setColUpper(self._handle, column, upper)

    def set_rhs(self, row: int, rhs: float) -> None:
        self._library.Cbc_setRowRHS(self._handle, row, rhs)

    def set_integer(self, column: int) -> None:
        self._library.Cbc_setInteger(self._handle, column)

    def values(self, columns: int, rows: int) -> tuple[Floats, Floats]:
        primal = self._copy(self._library.Cbc_getColSolution(self._handle), columns)
        if self._model.num_int:
            return primal, np.zeros(rows)
        return primal, self._copy(self._library.Cbc_getRowPrice(self._handle), rows)

    def _optimize(self, seconds: float, pivots: int, how: str) -> Any:
        method = self._mip.LP_Method
        self._model.lp_method = method.PRIMAL if how == "primal" else method.DUAL
        self._model.lp_reopt_method = self._model.lp_method
        # A cold start would lose its presolve if it paused, and it listens for Ctrl-C itself.
        cold, self._cold = self._cold, False
        self._model.solver.set_max_iter(self._mip.INT_MAX if cold else pivots)
        wall, cpu = time.monotonic(), time.process_time()
        status = self._model.optimize(max_seconds=seconds, relax=how != "integer")
        spent = max(time.monotonic() - wall, time.process_time() - cpu)
        if cold and status in self._unfinished and spent < 0.9 * seconds - 0.02:
            raise KeyboardInterrupt  # All that shows of it is a stop before the limit.
        return status

    def _copy(self, pointer: Any, count: int) -> Floats:
        if pointer == self._ffi.NULL:
            return np.zeros(count)
        return np.frombuffer(self._ffi.buffer(pointer, 8 * count)).copy()


class Highs(Backend):
    def __init__(self) -> None:
        require("highsbox", "highs")
        # python-mip tries highspy first, and warns when it has to fall back.
        logging.getLogger("mip.highs").setLevel(logging.ERROR)
        from mip import highs

        super().__init__("HiGHS", highs, highs.highslib, "Highs_destroy")
        for option in (b"primal_feasibility_tolerance", b"dual_feasibility_tolerance"):
            self._library.Highs_setDoubleOptionValue(self._handle, option, _TOLERANCE)
        # A presolved run cannot pause and go on.
        self._library.Highs_setStringOptionValue(self._handle, b"presolve", b"off")

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, lines: Lines) -> None:
        ranges = map(self._doubles, (cost, lower, upper))
        self._library.Highs_addCols(self._handle, len(cost), *ranges, *self._lines(lines))
        self._model.solver._col_committed += len(cost)

    def add_rows(self, rhs: Floats, equal: Bools, lines: Lines) -> None:
        ranges = map(self._doubles, (np.where(equal, rhs, -math.inf), rhs))
        self._library.Highs_addRows(self._handle, len(rhs), *ranges, *self._lines(lines))
        self._model.solver._row_committed += len(rhs)

    def delete_rows(self, rows: Ints) -> None:
        self._library.Highs_deleteRowsBySet(self._handle, len(rows), self._ints(rows))
        self._model.solver._row_committed -= len(rows)

    def delete_columns(self, columns: Ints) -> None:
        self._library.Highs_deleteColsBySet(self._handle, len(columns), self._ints(columns))
        self._model.solver._col_committed -= len(columns)

    def set_cost(self, column: int, cost: float) -> None:
        self._library.Highs_changeColCost(self._handle, column, cost)

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._library.Highs_changeColBounds(self._handle, column, lower, upper)

    def set_rhs(self, row: int, rhs: float) -> None:
        self._library.Highs_changeRowBounds(self._handle, row, -math.inf, rhs)

    def set_integer(self, column: int) -> None:
        kind = self._library.kHighsVarTypeInteger
        self._library.Highs_changeColIntegrality(self._handle, column, kind)
        self._model.solver._num_int_vars += 1

    def values(self, columns: int, rows: int) -> tuple[Floats, Floats]:
        arrays = [np.zeros(count) for count in (columns, columns, rows, rows)]
        self._library.Highs_getSolution(self._handle, *map(self._doubles, arrays))
        return arrays[0], arrays[3]

    def _optimize(self, seconds: float, pivots: int, how: str) -> Any:
        # Its primal simplex stalls on these programs, so it always takes the dual.
        self._library.Highs_setIntOptionValue(self._handle, b"simplex_iteration_limit", pivots)
        # HiGHS counts its limit over all runs of a model.
        return self._model.optimize(seconds + self._library.Highs_getRunTime(self._handle))

    def _lines(self, lines: Lines) -> tuple[Any, ...]:
        return len(lines[1]), self._ints(lines[0]), self._ints(lines[1]), self._doubles(lines[2])


def load_model(model: Model) -> Backend:
    """Return a fresh back end that holds the model."""
    backend = Cbc() if model.backend == "cbc" else Highs()
    starts = np.zeros(len(model.cost) + 1, dtype=np.int64)
    backend.add_columns(model.cost, model.lower, model.upper, (starts, starts[:0], np.zeros(0)))
    backend.add_rows(model.rhs, model.equal, model.rows)
    return backend

"""Solving the dual problem, where a column with one nonzero is only a bound.

The dual has a row for each column and a variable for each row. A ranged row has a second variable
for its upper bound, and so has a boxed column.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from rlugpu._backend.cpu import CPU
from rlugpu._matrix import Matrix, SparseMatrix
from rlugpu._program import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Program,
    Solution,
    resting_status,
    resting_value,
)
from rlugpu._result import Status
from rlugpu_kernels.layout import PATTERN, Floats, Integers

_OPPOSITE = {Status.INFEASIBLE: Status.UNBOUNDED, Status.UNBOUNDED: Status.INFEASIBLE}


@dataclass(frozen=True)
class Dualization:
    original: Program
    program: Program
    ranged: Integers
    boxed: Integers

    def undo(self, solution: Solution) -> Solution:
        """A ray of the original comes without a feasible point."""
        original, m = self.original, self.original.row_lower.size
        own, of_ranged, of_boxed = np.split(
            solution.column_status == BASIC, [m, m + self.ranged.size]
        )
        y = self._multipliers(solution.x)
        at_upper = (original.row_lower == -np.inf) | (
            (original.row_lower == original.row_upper) & (y < 0)
        )
        row_status = np.where(own, np.where(at_upper, AT_UPPER, AT_LOWER), BASIC)
        row_status[self.ranged[of_ranged]] = AT_UPPER
        anchors = _anchors(original)
        column_status = np.where(solution.row_status == BASIC, anchors, BASIC)
        column_status[self.boxed[of_boxed]] = AT_UPPER
        x = resting_value(original.lower, original.upper, anchors) - solution.y
        x = np.where(column_status == AT_UPPER, original.upper, x)
        status, ray = _OPPOSITE.get(solution.status, solution.status), solution.ray
        if ray is not None:
            ray = self._multipliers(ray) if status == Status.INFEASIBLE else -ray
        return Solution(status, x, y, column_status, row_status, ray)

    def _multipliers(self, values: Floats) -> Floats:
        m = self.original.row_lower.size
        y = values[:m].copy()
        y[self.ranged] += values[m : m + self.ranged.size]
        return y


def _anchors(program: Program) -> np.ndarray:
    return resting_status(program.lower, program.upper, np.full(program.cost.size, AT_LOWER))


def shrinks_the_basis(program: Program) -> bool:
    """Whether far more rows may be tight only to hold a singleton than the dual would have rows."""
    singles = (program.column_counts == 1) & (np.isinf(program.lower) | np.isinf(program.upper))
    owners = np.count_nonzero(program.matrix.times(singles.astype(float), PATTERN))
    return bool(owners > 2 * np.count_nonzero(~singles))


def dualize(program: Program) -> Dualization | None:
    """The program must be compact. None if it would take a copy of a device matrix on the host."""
    row_lower, row_upper, lower, upper = (
        program.row_lower,
        program.row_upper,
        program.lower,
        program.upper,
    )
    ranged = np.flatnonzero(np.isfinite(row_upper - row_lower) & (row_lower < row_upper))
    boxed, matrix = np.flatnonzero(np.isfinite(upper - lower)), program.matrix.T
    if ranged.size or boxed.size:
        if matrix.backend is not CPU:
            return None
        matrix = _with_second_variables(matrix, ranged, boxed)
    shift = program.matrix.times(resting_value(lower, upper, _anchors(program)))
    has_lower, seconds = row_lower > -np.inf, np.zeros(ranged.size + boxed.size)
    sides = np.where(has_lower, row_lower, row_upper) - shift
    dual = Program(
        -np.r_[sides, (row_upper - shift)[ranged], (upper - lower)[boxed]],
        matrix,
        np.where(lower > -np.inf, -np.inf, program.cost),
        np.where((lower == -np.inf) & (upper < np.inf), np.inf, program.cost),
        np.r_[np.where(has_lower & (row_lower < row_upper), 0.0, -np.inf), seconds - np.inf],
        np.r_[np.where(has_lower, np.inf, 0.0), seconds],
    )
    return Dualization(program, dual, ranged, boxed)


def _with_second_variables(matrix: Matrix, ranged: Integers, boxed: Integers) -> Matrix:
    own = scipy.sparse.csc_array(matrix.as_array())
    units = scipy.sparse.eye_array(own.shape[0], format="csc")[:, boxed]
    return SparseMatrix(scipy.sparse.hstack([own, own[:, ranged], units], format="csc"))

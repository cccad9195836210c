"""Solving the dual problem, where a column with one nonzero is only a bound.

The dual has a row for each column and a variable for each row. A ranged row has a second variable
for its upper bound, and so has a boxed column.
"""

from dataclasses import dataclass

import numpy as np

from rlugpu._backend import lazy_scipy
from rlugpu._backend.cpu import CPU
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Minimization,
    Solution,
    Start,
    nonbasic_status,
    nonbasic_value,
)
from rlugpu._lp.result import Status
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._presolve.memo import Memo
from rlugpu_kernels.layout import Floats, Integers, Statuses

_OPPOSITE = {Status.INFEASIBLE: Status.UNBOUNDED, Status.UNBOUNDED: Status.INFEASIBLE}


@dataclass(frozen=True)
class Dualization:
    original: Minimization
    lp: Minimization
    ranged: Integers  # the rows with two distinct finite bounds
    boxed: Integers  # the columns with two finite bounds

    def carry(self, start: Start) -> Start:
        """Complementary slackness: what is basic on one side is nonbasic on the other."""
        original, (columns, rows) = self.original, start
        rows = nonbasic_status(original.row_lower, original.row_upper, rows)
        ranged_at_upper = rows[self.ranged] == AT_UPPER
        boxed_at_upper = columns[self.boxed] == AT_UPPER
        tight = rows != BASIC
        tight[self.ranged[ranged_at_upper]] = False
        at_anchor = columns != BASIC
        at_anchor[self.boxed[boxed_at_upper]] = False
        basic = np.concatenate([tight, ranged_at_upper, boxed_at_upper])
        dual = self.lp
        return Start(
            np.where(basic, BASIC, nonbasic_status(dual.lower, dual.upper)),
            np.where(at_anchor, BASIC, nonbasic_status(dual.row_lower, dual.row_upper)),
        )

    def undo(self, solution: Solution) -> Solution:
        """The original's solution. If that is unbounded, it has a ray but no feasible point."""
        original, m = self.original, self.original.row_lower.size
        basic = solution.column_status == BASIC
        own, of_ranged, of_boxed = np.split(basic, [m, m + self.ranged.size])
        y = self._multipliers(solution.x)
        is_equation = original.row_lower == original.row_upper
        at_upper = (original.row_lower == -np.inf) | (is_equation & (y < 0))
        row_status = np.where(own, np.where(at_upper, AT_UPPER, AT_LOWER), BASIC)
        row_status[self.ranged[of_ranged]] = AT_UPPER
        anchors = _anchors(original)
        column_status = np.where(solution.row_status == BASIC, anchors, BASIC)
        column_status[self.boxed[of_boxed]] = AT_UPPER
        x = nonbasic_value(original.lower, original.upper, anchors) - solution.y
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


def _anchors(lp: Minimization) -> Statuses:
    """The bound from which each column is measured: its lower one, if it has one."""
    return nonbasic_status(lp.lower, lp.upper, np.full(lp.cost.size, AT_LOWER))


def dualize(lp: Minimization, memo: Memo) -> Dualization:
    """Form the dual of ``lp``, which must have been through ``compact``."""
    row_lower, row_upper, lower, upper = lp.row_lower, lp.row_upper, lp.lower, lp.upper
    ranged = np.flatnonzero(np.isfinite(row_upper - row_lower) & (row_lower < row_upper))
    boxed, matrix = np.flatnonzero(np.isfinite(upper - lower)), lp.matrix.T
    if ranged.size or boxed.size:
        matrix = memo.recall(_with_second_variables, matrix, ranged, boxed)
    shift = lp.matrix.times(nonbasic_value(lower, upper, _anchors(lp)))
    has_lower, seconds = row_lower > -np.inf, np.zeros(ranged.size + boxed.size)
    sides = np.where(has_lower, row_lower, row_upper) - shift
    dual = Minimization(
        -np.r_[sides, (row_upper - shift)[ranged], (upper - lower)[boxed]],
        matrix,
        np.where(lower > -np.inf, -np.inf, lp.cost),
        np.where((lower == -np.inf) & (upper < np.inf), np.inf, lp.cost),
        np.r_[np.where(has_lower & (row_lower < row_upper), 0.0, -np.inf), seconds - np.inf],
        np.r_[np.where(has_lower, np.inf, 0.0), seconds],
    )
    return Dualization(lp, dual, ranged, boxed)


def _with_second_variables(matrix: Matrix, ranged: Integers, boxed: Integers) -> Matrix:
    """Append a copy of each ``ranged`` column, and a unit column for each ``boxed`` row."""
    if (backend := matrix.backend) is not CPU:
        (m, n), ones = matrix.shape, np.ones(sum(matrix.shape) + ranged.size)
        columns = np.r_[np.arange(n), ranged]
        with backend.activate():
            backend.check_room(8 * m * (columns.size + boxed.size), "the dual's dense matrix")
            array = backend.xp.zeros((m, columns.size + boxed.size))
            matrix.fill(array, np.arange(m), columns, ones[:m], ones[m:])
            array[backend.upload(boxed), backend.upload(columns.size + np.arange(boxed.size))] = 1.0
        return DenseMatrix(array, backend)
    own = lazy_scipy.sparse.csc_array(matrix.as_array())
    units = lazy_scipy.sparse.eye_array(own.shape[0], format="csc")[:, boxed]
    return SparseMatrix(lazy_scipy.sparse.hstack([own, own[:, ranged], units], format="csc"))

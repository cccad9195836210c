"""A free column t in just two rows, which is how modelling layers write abs and max.

The first row's activity takes t's place as the variable, so that its bounds become the column's,
and the column is left with one nonzero, in the second row.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rlugpu._backend import lazy_scipy
from rlugpu._backend.cpu import CPU
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import BASIC, FREE, Minimization, Solution, Start
from rlugpu._lp.result import Status
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._presolve.memo import Memo
from rlugpu._presolve.reduction import mirrored, times
from rlugpu_kernels.layout import PATTERN, Floats, Integers

_MIN_FRACTION = 0.1  # of the rows must hold a candidate, since the matrix is rebuilt
_MOST_ROWS = 1 << 26  # so that float64 adds the squares of row numbers exactly


@dataclass(frozen=True)
class EpigraphColumns:
    original: Minimization
    lp: Minimization
    columns: Integers
    rows: Integers  # the first row of each column
    entries: Floats  # in those rows

    def carry(self, start: Start) -> Start:
        columns, rows = start.copy()
        in_place_of_row = mirrored(rows[self.rows], self.entries)
        columns[self.columns] = np.where(columns[self.columns] == BASIC, in_place_of_row, FREE)
        rows[self.rows] = BASIC
        return Start(columns, rows)

    def undo(self, solution: Solution) -> Solution:
        column_status, row_status = solution.column_status.copy(), solution.row_status.copy()
        row_status[self.rows] = mirrored(column_status[self.columns], self.entries)
        column_status[self.columns], ray = BASIC, solution.ray
        if ray is not None:
            unbounded = solution.status == Status.UNBOUNDED
            ray = self._primal(ray) if unbounded else self._dual(ray, 0.0 * self.original.cost)
        x, y = self._primal(solution.x), self._dual(solution.y, self.original.cost)
        return Solution(solution.status, x, y, column_status, row_status, ray)

    def _primal(self, reduced: Floats) -> Floats:
        x = reduced.copy()
        x[self.columns] = 0.0
        rest = self.original.matrix.times(x)[self.rows]
        x[self.columns] = reduced[self.columns] - rest / self.entries
        return x

    def _dual(self, reduced: Floats, cost: Floats) -> Floats:
        y = reduced.copy()
        y[self.rows] = (cost - self.original.matrix.T.times(reduced))[self.columns] / self.entries
        return y


class _Elimination(NamedTuple):
    """The matrix once each second row has lost the multiple of its first row that defines t."""

    matrix: Matrix
    columns: Integers
    first_rows: Integers
    pivots: Floats


def substitute_epigraph_columns(lp: Minimization, memo: Memo) -> EpigraphColumns | None:
    m, lower, upper = lp.row_lower.size, lp.lower.copy(), lp.upper.copy()
    candidates = np.flatnonzero((lp.column_counts == 2) & np.isinf(lower) & np.isinf(upper))
    if 2 * candidates.size <= _MIN_FRACTION * m or m >= _MOST_ROWS:
        return None
    if (elimination := memo.recall(_eliminate, lp.matrix, candidates)) is None:
        return None
    matrix, columns, first, pivots = elimination
    weights = np.zeros(m)
    weights[first] = lp.cost[columns] / pivots
    cost = lp.cost - lp.matrix.T.times(weights)
    cost[columns] = lp.cost[columns]
    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    lower[columns], upper[columns] = times((row_lower[first], row_upper[first]), 1 / pivots)
    row_lower[first], row_upper[first] = -np.inf, np.inf
    reduced = Minimization(cost, matrix, row_lower, row_upper, lower, upper)
    return EpigraphColumns(lp, reduced, columns, first, pivots)


def _eliminate(given: Matrix, columns: Integers) -> _Elimination | None:
    """Substitute those of ``columns`` that share no row with another. None if all do."""
    (m, n), rows = given.shape, _two_rows(given, columns)
    alone = (np.bincount(rows.ravel(), minlength=m)[rows] == 1).all(axis=0)
    if not alone.any():
        return None
    columns, (first, second), outside = columns[alone], rows[:, alone], np.ones(n)
    outside[columns] = 0.0
    entries = given.times(1.0 - outside)
    subtract = _subtract_sparsely if given.backend is CPU else _subtract_on_the_device
    combined = subtract(given, first, second, entries[second] / entries[first], outside)
    return _Elimination(combined, columns, first, entries[first])


def _two_rows(matrix: Matrix, columns: Integers) -> Integers:
    """The two rows of each column, from their sum and sum of squares, by products on any device."""
    numbers = np.arange(matrix.shape[0], dtype=float)
    total, squares = (matrix.T.times(numbers**k, PATTERN)[columns].astype(np.int64) for k in (1, 2))
    apart = np.rint(np.sqrt(2 * squares - total * total)).astype(np.int64)
    return np.array([total - apart, total + apart]) // 2


def _subtract_sparsely(
    given: Matrix, first: Integers, second: Integers, multiples: Floats, outside: Floats
) -> Matrix:
    """Subtract multiples of the ``first`` rows from the ``second``, where ``outside`` is 1."""
    matrix, m = lazy_scipy.sparse.csc_array(given.as_array()), given.shape[0]
    mix = lazy_scipy.sparse.csc_array((multiples, (second, first)), shape=(m, m))
    rest = matrix @ lazy_scipy.sparse.diags_array(outside)
    return SparseMatrix(lazy_scipy.sparse.csc_array(matrix - mix @ rest))


def _subtract_on_the_device(
    given: Matrix, first: Integers, second: Integers, multiples: Floats, outside: Floats
) -> Matrix:
    (m, n), backend = given.shape, given.backend
    with backend.activate():
        backend.check_room(8 * (m + 2 * first.size) * n, "a copy of the dense matrix")
        combined, part = given.as_array().copy(order="C"), backend.xp.empty((first.size, n))
        given.fill(part, first, np.arange(n), multiples, outside)
        combined[backend.upload(second)] -= part
    return DenseMatrix(combined, backend)

"""A free column t in just two rows, which is how modelling layers write abs and max.

The first row's activity takes t's place as the variable, so that its bounds become the column's,
and the column is left with one nonzero, in the second row.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from rlugpu._backend.cpu import CPU
from rlugpu._matrix import SparseMatrix
from rlugpu._presolve.reduction import mirrored, times
from rlugpu._program import BASIC, Program, Solution
from rlugpu._result import Status
from rlugpu_kernels.layout import Floats, Integers

_WORTHWHILE_SHARE = 0.1  # of the rows, since the matrix is rebuilt


@dataclass(frozen=True)
class EpigraphColumns:
    original: Program
    program: Program
    columns: Integers
    rows: Integers  # the first row of each column
    entries: Floats  # in those rows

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


def substitute_epigraph_columns(program: Program) -> EpigraphColumns | None:
    (m, n), lower, upper = program.matrix.shape, program.lower.copy(), program.upper.copy()
    columns = np.flatnonzero((program.column_counts == 2) & np.isinf(lower) & np.isinf(upper))
    if 2 * columns.size <= _WORTHWHILE_SHARE * m or program.matrix.backend is not CPU:
        return None
    matrix = scipy.sparse.csc_array(program.matrix.as_array())
    both = matrix[:, columns]
    both.eliminate_zeros()
    rows, entries = both.indices.reshape(-1, 2).astype(np.int64), both.data.reshape(-1, 2)
    alone = (np.bincount(both.indices, minlength=m)[rows] == 1).all(axis=1)
    if not alone.any():
        return None
    columns, (first, second), (pivots, others) = columns[alone], rows[alone].T, entries[alone].T
    outside = np.ones(n)
    outside[columns] = 0.0
    rest = matrix @ scipy.sparse.diags_array(outside)
    mix = scipy.sparse.csc_array((others / pivots, (second, first)), shape=(m, m))
    weights = np.zeros(m)
    weights[first] = program.cost[columns] / pivots
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    lower[columns], upper[columns] = times((row_lower[first], row_upper[first]), 1 / pivots)
    row_lower[first], row_upper[first] = -np.inf, np.inf
    combined = SparseMatrix(scipy.sparse.csc_array(matrix - mix @ rest))
    reduced = Program(program.cost - rest.T @ weights, combined, row_lower, row_upper, lower, upper)
    return EpigraphColumns(program, reduced, columns, first, pivots)

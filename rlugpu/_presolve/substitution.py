"""Solving an equation for one of its columns, and putting that into the other rows and the costs.

The column is then a slack of its own row, which absorbs it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from rlugpu._matrix import SparseMatrix
from rlugpu._presolve.compaction import shifted_rows
from rlugpu._presolve.slack_columns import SlackColumns, absorb
from rlugpu._values.minimization import AT_LOWER, AT_UPPER, Minimization, Solution, Start
from rlugpu._values.result import Status
from rlugpu_kernels.layout import Floats, Integers

_CANCELLED = 1e-11


@dataclass(frozen=True)
class Substitution:
    """Each other row lost ``multiples`` of the ``rows``, and the costs lost ``weights`` of them."""

    absorbed: SlackColumns
    rows: Integers
    multiples: Any
    weights: Floats

    @property
    def lp(self) -> Minimization:
        return self.absorbed.lp

    def carry(self, start: Start) -> Start:
        return self.absorbed.carry(start)

    def undo(self, solution: Solution) -> Solution:
        solution = self.absorbed.undo(solution)
        y, ray = self._dual(solution.y, self.weights), solution.ray
        if ray is not None and solution.status == Status.INFEASIBLE:
            ray = self._dual(ray, 0.0 * self.weights)
        status = solution.row_status.copy()
        status[self.rows] = np.where(y[self.rows] < 0, AT_UPPER, AT_LOWER)
        return replace(solution, y=y, row_status=status, ray=ray)

    def _dual(self, reduced: Floats, weights: Floats) -> Floats:
        y = reduced.copy()
        y[self.rows] += weights - reduced @ self.multiples
        return y


def substitute(lp: Minimization, rows: Integers, columns: Integers, pivots: Floats) -> Substitution:
    """The ``rows`` are equations, and each holds just its own one of the ``columns``."""
    matrix, (m, n) = lp.matrix.compressed(), lp.matrix.shape
    equations, multiples = matrix[rows], matrix[:, columns]
    multiples.data /= pivots[multiples.indices]
    is_pivot_row, is_gone = np.zeros(m, bool), np.zeros(n, bool)
    is_pivot_row[rows] = is_gone[columns] = True
    multiples.data[np.repeat(is_pivot_row, np.diff(multiples.indptr))] = 0.0
    multiples.eliminate_zeros()
    combined = scipy.sparse.csr_array(matrix - multiples @ equations)
    elsewhere = is_gone[combined.indices] & ~np.repeat(is_pivot_row, np.diff(combined.indptr))
    combined.data[
        elsewhere | (np.abs(combined.data) < _CANCELLED * _sizes(combined, multiples))
    ] = 0
    combined.eliminate_zeros()
    weights, sides = lp.cost[columns] / pivots, lp.row_lower[rows]
    cost = lp.cost - weights @ equations
    cost[is_gone | (np.abs(cost) < 1e-14 * np.abs(lp.cost))] = 0.0
    row_bounds = shifted_rows(lp, multiples @ sides, abs(multiples) @ np.abs(sides))
    changed = Minimization(cost, SparseMatrix(combined), *row_bounds, lp.lower, lp.upper)
    return Substitution(absorb(changed, rows, columns, pivots), rows, multiples, weights)


def _sizes(combined: Any, multiples: Any) -> Floats:
    """For each entry, roughly the size of what was subtracted from its row."""
    return np.repeat(abs(multiples) @ np.ones(multiples.shape[1]), np.diff(combined.indptr))

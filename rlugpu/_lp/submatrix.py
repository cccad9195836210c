"""Some rows and columns of a sparse matrix, which are copied only when their entries are needed.

Presolve cuts a matrix down several times, and keeps each stage for postsolve, but mostly asks only
for products.
"""

from functools import cached_property

import numpy as np

from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.matrix import Matrix, Parts
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu_kernels.layout import ENTRIES, Floats, Integers

_LEAST_MEAN_COUNT = 16  # nonzeros per row or column; with fewer, a copy is cheap enough
_LEAST_KEPT = 0.3  # of the nonzeros; below it, products with the whole cost more than a copy


def select(matrix: Matrix, rows: Integers, columns: Integers) -> Matrix:
    """Like ``Matrix.take`` for sorted indices, but the result may share the matrix's memory."""
    if isinstance(matrix, _Selection):
        return select(matrix.whole, matrix.rows[rows], matrix.columns[columns])
    if isinstance(matrix, SparseMatrix) and matrix.nonzeros > _LEAST_MEAN_COUNT * sum(matrix.shape):
        kept = matrix.counts[rows].sum() * matrix.T.counts[columns].sum() / matrix.nonzeros**2
        if kept >= _LEAST_KEPT:
            return _Selection(matrix, rows, columns)
    return matrix.take(rows, columns)


class _Selection(SparseMatrix):
    def __init__(self, whole: SparseMatrix, rows: Integers, columns: Integers) -> None:
        self.whole, self.rows, self.columns = whole, rows, columns
        self.shape, self._by_column = (rows.size, columns.size), whole._by_column

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return SparseMatrix, (self.array,)

    @cached_property
    def _parts(self) -> Parts:  # type: ignore[override]
        return self.whole.take(self.rows, self.columns)._parts

    @property
    def nonzeros(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def T(self) -> SparseMatrix:
        if "_parts" in vars(self):
            return super().T
        return _Selection(self.whole.T, self.columns, self.rows)

    def times(self, x: Floats, view: int = ENTRIES) -> Floats:
        if "_parts" in vars(self):
            return super().times(x, view)
        spread = np.zeros(self.whole.shape[1])
        spread[self.columns] = x
        return self.whole.times(spread, view)[self.rows]

    def densified(self) -> DenseMatrix:
        return self.whole.take(self.rows, self.columns).densified()

"""Newton's system by a dense Cholesky factor of the normal equations, on the shorter side.

With M for A or its transpose, whichever has fewer rows, the normal matrix is ``M W M' + diag``.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Array, CheckTime
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.matrix import Matrix
from rlugpu._presolve.scaling import Scaled
from rlugpu._start.newton import Breakdown, Solved
from rlugpu._start.newton_work import dense_columns

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PANEL_ENTRIES, _LEAST_PANEL = 250_000, 1024  # a panel stays in the cache, and BLAS at full speed
# Tried in turn: a precision, and the relative shift of the diagonal that keeps the pivots positive.
_LEVELS = ((np.float32, 2e-7), (np.float64, 1e-15), (np.float64, 1e-12), (np.float64, 1e-9))


class NormalEquations:
    """A ``NewtonSystem`` on either device. It uses float32 while that is accurate enough."""

    def __init__(self, scaled: Scaled, check_time: CheckTime) -> None:
        matrix = scaled.lp.matrix
        scales = [matrix.backend.upload(own) for own in (scaled.row_scale, scaled.column_scale)]
        self._by_rows = matrix.shape[0] <= matrix.shape[1]
        self._matrix = matrix if self._by_rows else matrix.T
        self._short_scale, self._long_scale = scales if self._by_rows else scales[::-1]
        self._backend, self._check_time = matrix.backend, check_time
        self._dense, self._sparse, self._is_dense = _split(self._matrix)
        self._level, self._factor = 0, None
        self._square: Array = None

    def raise_precision(self) -> bool:
        is_float32 = self._level == 0
        self._level += is_float32
        return is_float32

    def factorize(self, column_weights: Array, row_weights: Array, typical: float) -> None:
        weights = (column_weights, row_weights) if self._by_rows else (row_weights, column_weights)
        self._weights, self._factor = 1.0 / weights[0], None
        while self._factor is None:
            if self._level == len(_LEVELS):
                raise Breakdown
            precision, shift = _LEVELS[self._level]
            self._factor = self._backend.cholesky(self._gram(precision), weights[1], shift)
            self._level += self._factor is None

    def solve(self, g: Array, h: Array) -> Solved:
        # If M is the transpose, the same equations hold for -dy and dx.
        long_rhs, short_rhs = (g, h) if self._by_rows else (h, -g)
        rhs = short_rhs + self._times(self._weights * long_rhs)
        short = self._backend.cholesky_solve(self._factor, rhs)
        across = self._times(short, transposed=True)
        long = self._weights * (across - long_rhs)
        if self._by_rows:
            return Solved(long, short, self._times(long), across)
        return Solved(short, -long, across, -self._times(long))

    def _times(self, x: Array, transposed: bool = False) -> Array:
        matrix, own, other = self._matrix, self._short_scale, self._long_scale
        if transposed:
            matrix, own, other = matrix.T, other, own
        if isinstance(matrix, DenseMatrix):
            return own * self._backend.product(matrix.array, matrix.transposed, other * x, own.size)
        return own * matrix.times(other * x)

    def _gram(self, precision: type[np.floating]) -> Array:
        """``M W M'``, from panels of its dense columns, so that M is never copied whole."""
        backend, dense, scale = self._backend, self._dense, self._short_scale
        size, roots = scale.size, backend.xp.sqrt(self._weights) * self._long_scale
        square = self._zeros(precision)
        if self._sparse is not None:
            weighted = self._sparse.copy()  # only the CPU holds a matrix sparsely
            weighted.data *= roots[~self._is_dense][weighted.indices]
            weighted.data *= np.repeat(scale, np.diff(weighted.indptr))
            gram = weighted @ weighted.T
            gram.data = gram.data.astype(precision)  # ``gram.astype`` would sort it too
            gram.toarray(out=square)
            roots = roots[self._is_dense]
        widest = max(_PANEL_ENTRIES // size, _LEAST_PANEL)
        widest //= 1 if precision is np.float32 else 2
        width = roots.size // (roots.size // widest + 1) + 1
        for first in range(0, roots.size, width):
            self._check_time()
            corner, scales = (0, first), (scale, roots[first : first + width])
            if dense.transposed:  # a panel is stored as the matrix is
                corner, scales = corner[::-1], scales[::-1]
            panel = backend.scaled_block(dense.array, corner, scales, precision)
            backend.add_gram(panel, dense.transposed, square)
            del panel  # before the next is made
        return square

    def _zeros(self, precision: type[np.floating]) -> Array:
        """A zeroed normal matrix. It is reused, as fresh pages cost as much as a small factor."""
        if self._square is None or self._square.dtype != precision:
            self._square, size = None, self._short_scale.size
            needed = size * size * np.dtype(precision).itemsize
            self._backend.check_room(needed, "the normal matrix")
            self._square = self._backend.xp.zeros((size, size), dtype=precision)
        else:
            self._square[...] = 0.0
        return self._square


def _split(matrix: Matrix) -> tuple[DenseMatrix, "csr_array | None", NDArray[np.bool_]]:
    """The dense columns, the sparse ones if any, and a mask of the dense ones."""
    if isinstance(matrix, DenseMatrix):
        return matrix, None, np.ones(matrix.shape[1], bool)
    is_dense = dense_columns(matrix)
    columns = matrix.T.compressed()
    CPU.check_room(8 * matrix.shape[0] * int(is_dense.sum()), "the dense part of the matrix")
    dense = DenseMatrix(columns[is_dense].toarray(), CPU, transposed=True)
    return dense, columns[~is_dense].T.tocsr(), is_dense

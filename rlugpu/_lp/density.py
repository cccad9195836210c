"""Whether a matrix is better held sparsely. Its structure decides, not its type."""

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.sparse_matrix import SparseMatrix

_SMALL = 40_000  # below this many entries, a dense pivot's fixed costs outweigh its passes
_SPARSE_BELOW = 0.1


def nonzeros(matrix: Matrix) -> int:
    if isinstance(matrix, SparseMatrix):
        return matrix.nonzeros
    if matrix.backend is CPU and (array := matrix.as_array()).size < _SMALL:
        return int(np.count_nonzero(array))
    return int(matrix.counts.sum())


def is_sparse(shape: tuple[int, int], count: int) -> bool:
    entries = shape[0] * shape[1]
    return entries >= _SMALL and count < _SPARSE_BELOW * entries


def looks_sparse(matrix: Matrix) -> bool:
    """``is_sparse`` for a matrix, without counting the nonzeros of one that is too small."""
    return is_sparse(matrix.shape, 0) and is_sparse(matrix.shape, nonzeros(matrix))

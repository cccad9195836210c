"""Estimates of an interior method's work, in the units of ``rlugpu._simplex.work``."""

import numpy as np
from numpy.typing import NDArray

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._lp.dense_matrix import DENSE_FROM
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.plan import NewtonWork
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._simplex.work import GPU_SPEED_UP

_HOPELESS = 1e10  # too many multiplications for a sparse factorisation, which cannot be interrupted
_GPU_DIRECTION = 1_000_000  # the kernel launches of one Newton direction


def dense_columns(matrix: Matrix) -> NDArray[np.bool_]:
    """The columns of a wide matrix whose products BLAS forms faster than a sparse code."""
    return matrix.T.counts >= max(0.05 * matrix.shape[0], 8)


def least_newton_work(matrix: Matrix, backend: Backend) -> NewtonWork:
    """A cheap lower estimate, which assumes that a sparse factor has no fill."""
    m, n = matrix.shape
    if backend is CPU and isinstance(matrix, SparseMatrix) and matrix.nonzeros < DENSE_FROM * m * n:
        return _sparse_factor(matrix, matrix.nonzeros, 0.0)
    return dense_newton_work((m, n), backend is not CPU)


def dense_newton_work(shape: tuple[int, int], on_gpu: bool) -> NewtonWork:
    short, entries, speed = min(shape), shape[0] * shape[1], GPU_SPEED_UP if on_gpu else 1
    factor = entries * (2.5 + 0.005 * short) + short * short * (4 + 0.002 * short)
    passes = 0.5 * entries + 0.2 * short * short + _vector_work(sum(shape))
    direction = passes / speed + _GPU_DIRECTION * on_gpu
    once = 3e6 + 2.5 * factor / speed  # the first point, and loading the basis at the end
    return NewtonWork("dense", once, factor / speed, direction, 18)


def newton_work(matrix: Matrix, backend: Backend) -> NewtonWork:
    """The work of the cheaper of the normal equations and the augmented system, fill included."""
    least = least_newton_work(matrix, backend)
    if least.kind == "dense":
        return least
    from rlugpu._start.fill import symbolic_factor_size

    assert isinstance(matrix, SparseMatrix)
    normal = _normal_equations(matrix)
    if normal.total <= least.total:
        return normal
    sparse = _sparse_factor(matrix, *symbolic_factor_size(matrix, min(normal.factor, _HOPELESS)))
    return min(normal, sparse, key=lambda work: work.total)


def _vector_work(variables: int) -> float:
    return 250_000 + 35 * variables


def _sparse_factor(matrix: SparseMatrix, entries: float, multiplications: float) -> NewtonWork:
    variables, factor = sum(matrix.shape), 270_000 + 6 * entries + 0.8 * multiplications
    direction = _vector_work(variables) + 12 * variables + 2 * entries
    return NewtonWork("sparse", 3e6 + 400 * matrix.nonzeros + factor, factor, direction, 27)


def _normal_equations(matrix: SparseMatrix) -> NewtonWork:
    wide = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T
    short, variables, is_dense = wide.shape[0], sum(wide.shape), dense_columns(wide)
    heights, panel = wide.T.counts[~is_dense], short * int(np.count_nonzero(is_dense))
    products = 18 * heights.sum() + 4 * (heights * heights).sum() + panel * (3 + 0.01 * short)
    factor = 470_000 + products + short * short * (8 + 0.004 * short)
    direction = _vector_work(variables) + 8 * variables + 2 * matrix.nonzeros + 0.3 * short * short
    return NewtonWork("dense", 3e6 + factor, factor, direction, 27)

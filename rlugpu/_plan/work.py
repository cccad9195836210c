"""Estimates of work, in nanoseconds of the benchmark's machine. Only their ratios matter.

They count operations and never read a clock, so a problem takes the same path on every run. The
CPU's rates are fits to timings, mostly good to a factor of 1.5. The GPU's are on paper.
"""

from typing import NamedTuple

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._matrix import Matrix, SparseMatrix
from rlugpu._matrix.dense import DENSE_FROM

_HOPELESS = 1e10  # multiplications of one sparse factor, which no clock or Ctrl-C can cut short
_GPU_PIVOT = 60_000  # for its launches
_GPU_DIRECTION = 1_000_000  # likewise
GPU_SPEED_UP = 10  # of a pass over the matrix, and of a matrix product
_CORRECTORS_FROM = (2.5, 6, 20)  # directions that a factor must cost for each more to pay
_ITERATIONS_SAVED = (0.0, 0.18, 0.26, 0.29)  # by that many correctors


class NewtonWork(NamedTuple):
    """``kind`` is the factor's: "dense" for the normal equations, or "sparse"."""

    kind: str
    once: float
    factor: float
    direction: float
    iterations: int  # without correctors

    @property
    def correctors(self) -> int:
        return sum(self.factor > least * self.direction for least in _CORRECTORS_FROM)

    @property
    def iteration(self) -> float:
        return self.factor + (2 + self.correctors) * self.direction

    @property
    def total(self) -> float:
        iterations = self.iterations * (1 - _ITERATIONS_SAVED[self.correctors])
        return self.once + iterations * self.iteration


def dense_pivot(shape: tuple[int, int], p: int, on_gpu: bool) -> float:
    passes = sum(shape) * (4 + 0.2 * p)
    return _GPU_PIVOT + passes / GPU_SPEED_UP if on_gpu else 10_000 + passes


def sparse_pivot(shape: tuple[int, int], lines: tuple[int, int], lu: int) -> float:
    """``lines`` are the nonzeros of the pivot column and of the pivot row."""
    density = (lines[0] / shape[0] + lines[1] / shape[1]) / 2
    return 7000 + 9 * sum(lines) + 1.5 * min(20 * density, 1.0) * lu


def _is_held_densely(matrix: Matrix, backend: Backend) -> bool:
    if backend is not CPU or not isinstance(matrix, SparseMatrix):
        return True
    return matrix.nonzeros >= DENSE_FROM * matrix.shape[0] * matrix.shape[1]


def dense_lines(matrix: Matrix) -> np.ndarray:
    """The columns of a wide matrix whose products BLAS forms faster than a sparse code."""
    return matrix.T.counts >= max(0.05 * matrix.shape[0], 8)


def least_newton_work(matrix: Matrix, backend: Backend) -> NewtonWork:
    """At once, and so as if a sparse factor had no fill."""
    if not _is_held_densely(matrix, backend):
        assert isinstance(matrix, SparseMatrix)
        return _sparse_factor(matrix, matrix.nonzeros, 0.0)
    return dense_newton_work(matrix.shape, backend is not CPU)


def dense_newton_work(shape: tuple[int, int], on_gpu: bool) -> NewtonWork:
    short, entries, speed = min(shape), shape[0] * shape[1], GPU_SPEED_UP if on_gpu else 1
    factor = entries * (2.5 + 0.005 * short) + short * short * (4 + 0.002 * short)
    passes = 0.5 * entries + 0.2 * short * short + _vector_work(sum(shape))
    direction = passes / speed + _GPU_DIRECTION * on_gpu
    once = 3e6 + 2.5 * factor / speed  # the first point, and loading the basis at the end
    return NewtonWork("dense", once, factor / speed, direction, 18)


def newton_work(matrix: Matrix, backend: Backend) -> NewtonWork:
    """Of the better factor."""
    least = least_newton_work(matrix, backend)
    if least.kind == "dense":
        return least
    from rlugpu._plan.fill import foresee_factor

    assert isinstance(matrix, SparseMatrix)
    normal = _normal_equations(matrix)
    if normal.total <= least.total:
        return normal
    sparse = _sparse_factor(matrix, *foresee_factor(matrix, min(normal.factor, _HOPELESS)))
    return min(normal, sparse, key=lambda work: work.total)


def _vector_work(lines: int) -> float:
    return 250_000 + 35 * lines


def _sparse_factor(matrix: SparseMatrix, entries: float, multiplications: float) -> NewtonWork:
    lines, factor = sum(matrix.shape), 270_000 + 6 * entries + 0.8 * multiplications
    direction = _vector_work(lines) + 12 * lines + 2 * entries
    return NewtonWork("sparse", 3e6 + 400 * matrix.nonzeros + factor, factor, direction, 27)


def _normal_equations(matrix: SparseMatrix) -> NewtonWork:
    wide = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T
    short, lines, is_dense = wide.shape[0], sum(wide.shape), dense_lines(wide)
    heights, panel = wide.T.counts[~is_dense], short * int(np.count_nonzero(is_dense))
    products = 18 * heights.sum() + 4 * (heights * heights).sum() + panel * (3 + 0.01 * short)
    factor = 470_000 + products + short * short * (8 + 0.004 * short)
    direction = _vector_work(lines) + 8 * lines + 2 * matrix.nonzeros + 0.3 * short * short
    return NewtonWork("dense", 3e6 + factor, factor, direction, 27)

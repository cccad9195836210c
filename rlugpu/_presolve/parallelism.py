"""Finding the rows of a matrix that are multiples of each other, by random projections."""

import numpy as np

from rlugpu._matrix import Matrix
from rlugpu_kernels.layout import SIZES, Floats, Integers

_SEED = np.random.SeedSequence(0)


def parallel_rows(matrix: Matrix, eligible: np.ndarray) -> tuple[Integers, Integers, Floats]:
    """``(rows, leaders, factors)``: each row is its factor times its leader, which is not a row.

    Projections can be fooled by entries below their rounding; the certificate is the last word.
    """
    candidates, none = np.flatnonzero(eligible), np.arange(0)
    if candidates.size < 2:
        return none, none, np.zeros(0)
    probes = np.random.default_rng(_SEED).uniform(1, 2, (3, matrix.shape[1]))
    sizes = matrix.times(probes[0], SIZES)[candidates]
    signed = matrix.times(probes[1] - 1.5)[candidates] / sizes
    order = np.argsort(np.abs(signed))
    follows = np.r_[False, np.diff(np.abs(signed)[order]) <= 1e-14]
    if not follows.any():
        return none, none, np.zeros(0)
    leaders = order[np.maximum.accumulate(np.where(follows, 0, np.arange(order.size)))][follows]
    rows = order[follows]
    signs = np.where(signed[rows] * signed[leaders] < 0, -1.0, 1.0)
    second = matrix.times(probes[2])[candidates] / sizes
    same = np.abs(second[rows] - signs * second[leaders]) <= 1e-14
    factors = signs * sizes[rows] / sizes[leaders]
    return candidates[rows[same]], candidates[leaders[same]], factors[same]

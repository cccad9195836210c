"""Finding the rows of a matrix that are multiples of each other, by random projections."""

import functools

import numpy as np
from numpy.typing import NDArray

from rlugpu._lp.matrix import Matrix
from rlugpu_kernels.layout import MAGNITUDES, Floats, Integers

_KEPT_PROBES = 1 << 14  # seeding a generator takes as long as the whole search in a small problem


@functools.cache
def _kept_probes() -> Floats:
    return np.random.default_rng(0).uniform(1, 2, (3, _KEPT_PROBES))


def _probes(length: int) -> Floats:
    if length <= _KEPT_PROBES:
        return _kept_probes()[:, :length]
    return np.random.default_rng(0).uniform(1, 2, (3, length))


def parallel_rows(matrix: Matrix, eligible: NDArray[np.bool_]) -> tuple[Integers, Integers, Floats]:
    """``(rows, leaders, factors)``: each row is its factor times a leader that is not in ``rows``.

    Entries below the projections' round-off can cause a false match, which the certificate catches.
    """
    candidates, none = eligible.nonzero()[0], np.arange(0)
    if candidates.size < 2:
        return none, none, np.zeros(0)
    probes = _probes(matrix.shape[1])
    sizes = matrix.times(probes[0], MAGNITUDES)[candidates]
    signed = matrix.times(probes[1] - 1.5)[candidates] / sizes
    keys, follows = np.sort(np.abs(signed)), np.zeros(signed.size, bool)
    follows[1:] = keys[1:] - keys[:-1] <= 1e-14
    if not np.count_nonzero(follows):
        return none, none, np.zeros(0)
    order = np.abs(signed).argsort()
    leaders = order[np.maximum.accumulate(np.where(follows, 0, np.arange(order.size)))][follows]
    rows = order[follows]
    signs = np.where(signed[rows] * signed[leaders] < 0, -1.0, 1.0)
    second = matrix.times(probes[2])[candidates] / sizes
    same = np.abs(second[rows] - signs * second[leaders]) <= 1e-14
    factors = signs * sizes[rows] / sizes[leaders]
    return candidates[rows[same]], candidates[leaders[same]], factors[same]

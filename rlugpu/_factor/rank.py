"""Detecting a singular basis, and finding the part of it to keep."""

import numpy as np
import scipy.linalg

from rlugpu._backend.interface import Array, Backend
from rlugpu_kernels.layout import Floats, Integers

_SINGULAR = 1e-12  # a pivot of the scaled basis that counts as zero
_DEPENDENT = 1e-9
_CLEAR = 1e-6


def regular_lu(backend: Backend, matrix: Array, p: int) -> tuple[Array, Array] | None:
    """The LU factors of the leading p by p corner, or None if it is singular."""
    xp = backend.xp
    lu, swaps = backend.lu_factor(matrix[:p, :p])
    return (lu, swaps) if float(xp.min(xp.abs(xp.linalg.diagonal(lu)))) > _SINGULAR else None


def row_order(swaps: Integers, size: int) -> list[int]:
    """Where LAPACK's swaps put the rows."""
    order = list(range(size))
    for i, other in enumerate(swaps.tolist()):
        order[i], order[other] = order[other], order[i]
    return order


def pivot_rows(backend: Backend, columns: Array) -> Integers | None:
    """Rows on which these columns are clearly independent, if an LU finds them."""
    m, count = columns.shape
    if not 0 < count <= m:
        return None
    xp, (lu, swaps) = backend.xp, backend.lu_factor(columns)
    if float(xp.min(xp.abs(xp.linalg.diagonal(lu)))) <= _CLEAR:
        return None
    return np.sort(row_order(backend.download(swaps), m)[:count])


def independent_part(block: Floats) -> tuple[Integers, Integers]:
    """The rows and columns of a large, safely regular square in ``block``."""
    if block.size == 0:
        return np.arange(0), np.arange(0)
    triangle, columns = scipy.linalg.qr(block, mode="r", pivoting=True)
    sizes = np.abs(triangle.diagonal())
    rank = np.count_nonzero(sizes > _DEPENDENT * max(sizes[0], 1.0))
    if rank == 0:
        return np.arange(0), np.arange(0)
    rows = scipy.linalg.qr(block[:, columns[:rank]].T, mode="r", pivoting=True)[1]
    return np.sort(rows[:rank]), np.sort(columns[:rank])

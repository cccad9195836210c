"""Detecting a singular basis, and finding the part of it to keep."""

import numpy as np
import scipy.linalg

from rlugpu._backend.interface import Array, Backend
from rlugpu_kernels.layout import Floats, Integers

_SINGULAR = 1e-12  # a pivot of the scaled basis that counts as zero
_DEPENDENT = 1e-9


def regular_lu(backend: Backend, matrix: Array, p: int) -> tuple[Array, Array] | None:
    """The LU factors of the leading p by p corner, or None if it is singular."""
    xp = backend.xp
    lu, swaps = backend.lu_factor(matrix[:p, :p])
    return (lu, swaps) if float(xp.min(xp.abs(xp.linalg.diagonal(lu)))) > _SINGULAR else None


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

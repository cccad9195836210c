"""LU and inversion on the CPU. Large ones go panel by panel, so that a limit can end them."""

import numpy as np

from rlugpu._backend.interface import CheckTime
from rlugpu._backend.lazy_scipy import blas, lapack
from rlugpu_kernels.layout import Floats, Integers

_WHOLE = 2000  # the order up to which one LAPACK call takes only a fraction of a second
_PANEL = 256  # columns


def lu_factor(
    matrix: Floats, check_time: CheckTime, overwrite: bool = False
) -> tuple[Floats, Integers]:
    """As LAPACK's getrf, for a matrix with no more columns than rows."""
    if (n := matrix.shape[1]) <= _WHOLE:
        return lapack.dgetrf(matrix, overwrite_a=overwrite)[:2]
    lu, swaps = np.array(matrix, order="F", copy=None if overwrite else True), np.zeros(n, np.int64)
    for first in range(0, n, _PANEL):
        check_time()
        last = min(first + _PANEL, n)
        panel, panel_swaps, _ = lapack.dgetrf(lu[first:, first:last])
        swaps[first:last] = first + panel_swaps
        lu = lapack.dlaswp(lu, swaps, first, last - 1, overwrite_a=True)
        lu[first:, first:last] = panel
        if last < n:
            upper = blas.dtrsm(1.0, panel[:_PANEL], lu[first:last, last:], lower=True, diag=True)
            lu[first:last, last:] = upper
            lu[last:, last:] -= blas.dgemm(1.0, panel[_PANEL:], upper)
    return lu, swaps


def invert(lu: Floats, swaps: Integers, check_time: CheckTime) -> Floats:
    """It may overwrite ``lu``."""
    if (n := len(swaps)) <= _WHOLE:
        return lapack.dgetri(lu, swaps, lwork=64 * n, overwrite_lu=True)[0]
    inverse = np.eye(n, order="F")
    for first in range(0, n, _PANEL):
        check_time()
        columns = inverse[:, first : first + _PANEL]
        columns[...] = lapack.dgetrs(lu, swaps, columns)[0]
    return inverse

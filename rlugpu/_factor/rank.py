"""Detecting a singular basis, and finding the part of it to keep."""

import numpy as np

from rlugpu._backend.interface import Array, Backend, CheckTime, no_limit
from rlugpu._backend.lazy_scipy import lapack, linalg
from rlugpu_kernels.layout import Floats, Integers

_SINGULAR = 1e-12  # a pivot of the scaled basis that counts as zero
_CLEARLY_NONZERO = 1e-6  # the least LU pivot that ``pivot_rows`` accepts
_SWEEP_TOLERANCES = (1e-3, 1e-9)  # the least QR pivot, relative to the largest column norm
_PANEL = 128  # columns


def nonsingular_lu(
    backend: Backend, matrix: Array, p: int, check_time: CheckTime
) -> tuple[Array, Array] | None:
    """The LU factors of the leading p by p corner, or None if it is singular."""
    xp = backend.xp
    lu, swaps = backend.lu_factor(matrix[:p, :p], check_time)
    return (lu, swaps) if float(xp.min(xp.abs(xp.linalg.diagonal(lu)))) > _SINGULAR else None


def row_order(swaps: Integers, size: int) -> list[int]:
    """The original index of the row in each position, after LAPACK's row swaps."""
    order = list(range(size))
    for i, other in enumerate(swaps.tolist()):
        order[i], order[other] = order[other], order[i]
    return order


def pivot_rows(backend: Backend, columns: Array) -> Integers | None:
    """Rows on which these columns are clearly independent, or None if an LU finds no such rows."""
    m, count = columns.shape
    if not 0 < count <= m:
        return None
    xp, (lu, swaps) = backend.xp, backend.lu_factor(columns)
    if float(xp.min(xp.abs(xp.linalg.diagonal(lu)))) <= _CLEARLY_NONZERO:
        return None
    return np.sort(row_order(backend.download(swaps), m)[:count])


def independent_part(block: Floats, check_time: CheckTime = no_limit) -> tuple[Integers, Integers]:
    """The rows and columns of a large, safely nonsingular submatrix of ``block``.

    This is block elimination, a panel of columns at a time, with a time check between
    panels. The first sweep takes only clearly independent columns, and the second the rest.
    """
    rest, (rows, columns) = np.nan_to_num(block).clip(-1e100, 1e100), map(np.arange, block.shape)
    unit = max(np.linalg.norm(rest, axis=0).max(initial=0.0), 1.0)
    for tolerance in _SWEEP_TOLERANCES:
        least = tolerance * unit
        first = 0  # the columns before it were passed over in this sweep
        while first < columns.size and rows.size:
            check_time()
            panel = rest[:, first : first + _PANEL]
            triangle, order = linalg.qr(panel, mode="r", pivoting=True)
            chosen = first + order[: np.count_nonzero(np.abs(triangle.diagonal()) > least)]
            if chosen.size:
                rest, left = _eliminate(rest, chosen)
                rows, columns = rows[left], np.delete(columns, chosen)
            first += panel.shape[1] - chosen.size
    return np.delete(np.arange(block.shape[0]), rows), np.delete(np.arange(block.shape[1]), columns)


def _eliminate(matrix: Floats, chosen: Integers) -> tuple[Floats, Integers]:
    """The Schur complement after pivoting in these columns, and the rows that it keeps."""
    lu, swaps, _ = lapack.dgetrf(matrix[:, chosen])
    order, size = np.array(row_order(swaps, len(matrix))), chosen.size
    others = np.delete(np.arange(matrix.shape[1]), chosen)
    pivot_part = matrix[order[:size]][:, others]
    upper = linalg.solve_triangular(lu[:size], pivot_part, lower=True, unit_diagonal=True)
    return matrix[np.ix_(order[size:], others)] - lu[size:] @ upper, order[size:]

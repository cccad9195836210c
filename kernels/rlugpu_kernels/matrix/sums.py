"""Passes over the user's own dense matrix, which may be read-only."""

from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import ENTRIES, MAGNITUDES, Floats, Integers, ReadOnly


@helper
def seen_as(entry: float, view: int) -> float:
    return entry if view == ENTRIES else abs(entry) if view == MAGNITUDES else 1.0 * (entry != 0.0)


@kernel
def weighted_sums(matrix: ReadOnly, transposed: bool, view: int, x: ReadOnly, out: Floats) -> None:
    """out += M x, where M is the given view of the matrix or its transpose."""
    for i in range(matrix.shape[0]):
        row = matrix[i, : out.size if transposed else x.size]
        if not transposed:
            total = 0.0
            for j in range(row.size):
                total += seen_as(row[j], view) * x[j]
            out[i] += total
        elif x[i] != 0.0:
            weight = x[i]
            for j in range(row.size):
                out[j] += seen_as(row[j], view) * weight


@kernel
def evaluate(
    matrix: ReadOnly, x: ReadOnly, y: ReadOnly, rows: Floats, prices: Floats, norms: Floats
) -> None:
    """Set ``rows`` to ``(A x, |A| |x|)``, ``prices`` to ``(A' y, |A|' |y|)``, and row 1-norms."""
    for j in range(x.size):
        prices[0, j] = prices[1, j] = 0.0
    for i in range(y.size):
        row, value, size, norm, dual = matrix[i], 0.0, 0.0, 0.0, y[i]
        for j in range(x.size):
            term = row[j] * x[j]
            value, size, norm = value + term, size + abs(term), norm + abs(row[j])
        rows[0, i], rows[1, i], norms[i] = value, size, norm
        if dual != 0.0:
            for j in range(x.size):
                term = row[j] * dual
                prices[0, j] += term
                prices[1, j] += abs(term)


@kernel
def gather(
    matrix: ReadOnly,
    transposed: bool,
    rows: Integers,
    columns: Integers,
    row_scale: Floats,
    column_scale: Floats,
    out: Floats,
) -> None:
    """The corner of out becomes M[rows][:, columns], scaled; M is the matrix or its transpose."""
    if not transposed:
        for i in range(rows.size):
            row, scale = matrix[rows[i]], row_scale[i]
            for j in range(columns.size):
                out[i, j] = row[columns[j]] * scale * column_scale[j]
        return
    for left in range(0, columns.size, 16):
        for i in range(rows.size):
            for j in range(left, min(left + 16, columns.size)):
                out[i, j] = matrix[columns[j], rows[i]] * row_scale[i] * column_scale[j]

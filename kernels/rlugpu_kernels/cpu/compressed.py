"""Passes over a compressed sparse matrix."""

from typing import Any

from numpy.typing import NDArray

from rlugpu_kernels.cpu.compiler import ReadOnly, kernel
from rlugpu_kernels.cpu.sums import seen_as
from rlugpu_kernels.layout import Floats, Integers


@kernel
def weighted_sums(
    starts: NDArray[Any],
    indices: NDArray[Any],
    entries: Floats,
    by_column: bool,
    view: int,
    x: Floats,
    out: Floats,
) -> None:
    """out += M x, where M is the matrix's entries, their sizes or its pattern."""
    for line in range(starts.size - 1):
        where = indices[starts[line] : starts[line + 1]]
        values = entries[starts[line] : starts[line + 1]]
        if not by_column:
            total = 0.0
            for k in range(where.size):
                total += seen_as(values[k], view) * x[where[k]]
            out[line] += total
        elif x[line] != 0.0:
            weight = x[line]
            for k in range(where.size):
                out[where[k]] += seen_as(values[k], view) * weight


@kernel
def compress(matrix: ReadOnly, width: int, indices: Integers, entries: Floats) -> None:
    """List the nonzeros of a dense matrix by row."""
    size = 0
    for i in range(matrix.shape[0]):
        row = matrix[i]
        for j in range(width):
            if row[j] != 0.0:
                indices[size], entries[size], size = j, row[j], size + 1

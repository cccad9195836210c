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


@kernel
def take(
    starts: NDArray[Any],
    indices: NDArray[Any],
    entries: Floats,
    lines: Integers,
    renumbered: Integers,
    new_starts: NDArray[Any],
    new_indices: NDArray[Any],
    new_entries: Floats,
) -> None:
    """Copy these lines, keeping the entries whose index has a new number: one that is not -1.

    The new arrays have room for all the lines' entries, and one more.
    """
    size = new_starts[0] = 0
    for place in range(lines.size):
        for k in range(starts[lines[place]], starts[lines[place] + 1]):
            new_indices[size], new_entries[size] = renumbered[indices[k]], entries[k]
            size += renumbered[indices[k]] >= 0
        new_starts[place + 1] = size

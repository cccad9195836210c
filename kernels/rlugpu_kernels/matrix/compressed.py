"""Passes over a CSR or CSC matrix. A "line" is a row of the former, or a column of the latter."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from rlugpu_kernels.jit.compiler import kernel
from rlugpu_kernels.layout import Floats, Integers, ReadOnly
from rlugpu_kernels.matrix.sums import seen_as

Indices = NDArray[np.integer]  # int32 or int64

_MOST_SWEEPS = 24
_SETTLED = 0.05  # scaling has converged once no factor's log2 changes by this much


@kernel
def weighted_sums(
    starts: Indices,
    indices: Indices,
    entries: Floats,
    by_column: bool,
    view: int,
    x: Floats,
    out: Floats,
) -> None:
    """out += M x, where M is the matrix's entries, their magnitudes or its pattern, by ``view``."""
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
def evaluate(
    starts: Integers, indices: Indices, entries: Floats, x: Floats, y: Floats, rows: Floats,
    prices: Floats,
) -> None:  # fmt: skip
    """Set ``rows`` to ``(A x, |A| |x|)`` and add ``(A' y, |A|' |y|)`` to ``prices``. A is CSR."""
    for i in range(y.size):
        value = size = 0.0
        for k in range(starts[i], starts[i + 1]):
            term, price = entries[k] * x[indices[k]], entries[k] * y[i]
            value, size = value + term, size + abs(term)
            prices[0, indices[k]] += price
            prices[1, indices[k]] += abs(price)
        rows[0, i], rows[1, i] = value, size


@kernel
def is_clean(starts: Integers, indices: Indices, entries: Floats, length: int) -> bool:
    """Whether starts are valid, indices sorted, unique and in range, entries finite and nonzero."""
    clean = starts[0] == 0 and starts[starts.size - 1] == indices.size == entries.size
    for line in range(starts.size - 1):
        if not (clean and starts[line] <= starts[line + 1] <= entries.size):
            return False
        last = -1
        for k in range(starts[line], starts[line + 1]):
            clean &= (last < indices[k]) & (entries[k] != 0.0) & (abs(entries[k]) < inf)
            last = indices[k]
        clean &= last < length
    return clean


@kernel
def transpose(
    starts: Integers, indices: Indices, entries: Floats, new_starts: Integers,
    new_indices: np.ndarray, new_entries: Floats,
) -> None:  # fmt: skip
    """Convert between CSR and CSC. ``new_starts`` must be zero, with a spare entry at its end."""
    for k in range(starts[starts.size - 1]):
        new_starts[indices[k] + 2] += 1
    for line in range(2, new_starts.size):
        new_starts[line] += new_starts[line - 1]
    for line in range(starts.size - 1):
        for k in range(starts[line], starts[line + 1]):
            at = new_starts[indices[k] + 1]
            new_indices[at], new_entries[at], new_starts[indices[k] + 1] = line, entries[k], at + 1


@kernel
def expand(starts: Integers, indices: Indices, entries: Floats, out: Floats) -> None:
    """Scatter each line into a row of the dense ``out``."""
    for line in range(starts.size - 1):
        for k in range(starts[line], starts[line + 1]):
            out[line, indices[k]] = entries[k]


@kernel
def compress(matrix: ReadOnly, width: int, indices: Indices, entries: Floats) -> None:
    """List the nonzeros of a dense matrix by row."""
    size = 0
    for i in range(matrix.shape[0]):
        row = matrix[i]
        for j in range(width):
            if row[j] != 0.0:
                indices[size], entries[size], size = j, row[j], size + 1


@kernel
def take(
    starts: Indices,
    indices: Indices,
    entries: Floats,
    lines: Integers,
    renumbered: Integers,
    new_starts: Indices,
    new_indices: Indices,
    new_entries: Floats,
) -> None:
    """Copy ``lines``, mapping indices through ``renumbered`` and dropping those mapped to -1.

    The new arrays have room for all the lines' entries, and one more.
    """
    size = new_starts[0] = 0
    for place in range(lines.size):
        for k in range(starts[lines[place]], starts[lines[place] + 1]):
            new_indices[size], new_entries[size] = renumbered[indices[k]], entries[k]
            size += renumbered[indices[k]] >= 0
        new_starts[place + 1] = size


@kernel
def balance_logarithms(rows: Indices, columns: Indices, logs: Floats, m: int, out: Floats) -> None:
    """Geometric scaling: ``out[0]`` becomes the log2 of the rows' and then the columns' factors.

    The nonzeros come as triplets, with columns numbered from m. ``out`` has three rows of zeros.
    """
    factors, sums, counts = out[0], out[1], out[2]
    for k in range(logs.size):
        counts[rows[k]] += 1.0
        counts[columns[k]] += 1.0
    means = _MOST_SWEEPS  # the sweeps that balance means; two more then bring the largest to 1
    for sweep in range(_MOST_SWEEPS + 2):
        scaled, other = (columns, rows) if sweep & 1 else (rows, columns)
        first, last = (m, factors.size) if sweep & 1 else (0, m)
        for v in range(first, last):
            sums[v] = 0.0 if sweep < means else -inf
        if sweep < means:
            for k in range(logs.size):
                sums[scaled[k]] += logs[k] + factors[other[k]]
        else:
            for k in range(logs.size):
                sums[scaled[k]] = max(sums[scaled[k]], logs[k] + factors[other[k]])
        change = 0.0
        for v in range(first, last):
            factor = -sums[v] / (counts[v] if sweep < means else 1.0) if counts[v] else 0.0
            change, factors[v] = max(change, abs(factor - factors[v])), factor
        if sweep == means + 1:
            return
        if sweep & 1 and change < _SETTLED:
            means = sweep + 1

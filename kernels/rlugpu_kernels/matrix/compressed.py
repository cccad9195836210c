"""Passes over a compressed sparse matrix."""

from math import inf
from typing import Any

from numpy.typing import NDArray

from rlugpu_kernels.jit.compiler import kernel
from rlugpu_kernels.layout import Floats, Integers, ReadOnly
from rlugpu_kernels.matrix.sums import seen_as

_MOST_SWEEPS = 24
_SETTLED = 0.05  # of a factor of two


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
def evaluate(
    starts: Integers, indices: NDArray[Any], entries: Floats, x: Floats, y: Floats, rows: Floats,
    prices: Floats,
) -> None:  # fmt: skip
    """In one pass: ``(A x, |A| |x|)``, and ``(A' y, |A|' |y|)`` added to ``prices``."""
    for i in range(y.size):
        value = size = 0.0
        for k in range(starts[i], starts[i + 1]):
            term, price = entries[k] * x[indices[k]], entries[k] * y[i]
            value, size = value + term, size + abs(term)
            prices[0, indices[k]] += price
            prices[1, indices[k]] += abs(price)
        rows[0, i], rows[1, i] = value, size


@kernel
def is_clean(starts: Integers, indices: NDArray[Any], entries: Floats, length: int) -> bool:
    """Whether the lines are in order, each in itself too, and all entries finite and nonzero."""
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
    starts: Integers, indices: NDArray[Any], entries: Floats, new_starts: Integers,
    new_indices: NDArray[Any], new_entries: Floats,
) -> None:  # fmt: skip
    """``new_starts`` is zero on entry, and has one entry to spare at its end."""
    for k in range(starts[starts.size - 1]):
        new_starts[indices[k] + 2] += 1
    for line in range(2, new_starts.size):
        new_starts[line] += new_starts[line - 1]
    for line in range(starts.size - 1):
        for k in range(starts[line], starts[line + 1]):
            at = new_starts[indices[k] + 1]
            new_indices[at], new_entries[at], new_starts[indices[k] + 1] = line, entries[k], at + 1


@kernel
def expand(starts: Integers, indices: NDArray[Any], entries: Floats, out: Floats) -> None:
    for line in range(starts.size - 1):
        for k in range(starts[line], starts[line + 1]):
            out[line, indices[k]] = entries[k]


@kernel
def compress(matrix: ReadOnly, width: int, indices: NDArray[Any], entries: Floats) -> None:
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


@kernel
def balance_logarithms(
    rows: NDArray[Any], columns: NDArray[Any], logs: Floats, m: int, out: Floats
) -> None:
    """``out[0]`` becomes the logarithm of each line's factor. ``out`` has three rows, of zeros.

    The entries are given one by one, with the columns numbered after the m rows.
    """
    factors, sums, counts = out[0], out[1], out[2]
    for k in range(logs.size):
        counts[rows[k]] += 1.0
        counts[columns[k]] += 1.0
    means = _MOST_SWEEPS  # the sweeps that balance means; two more then bring the largest to 1
    for sweep in range(_MOST_SWEEPS + 2):
        own, across = (columns, rows) if sweep & 1 else (rows, columns)
        first, last = (m, factors.size) if sweep & 1 else (0, m)
        for v in range(first, last):
            sums[v] = 0.0 if sweep < means else -inf
        if sweep < means:
            for k in range(logs.size):
                sums[own[k]] += logs[k] + factors[across[k]]
        else:
            for k in range(logs.size):
                sums[own[k]] = max(sums[own[k]], logs[k] + factors[across[k]])
        change = 0.0
        for v in range(first, last):
            factor = -sums[v] / (counts[v] if sweep < means else 1.0) if counts[v] else 0.0
            change, factors[v] = max(change, abs(factor - factors[v])), factor
        if sweep == means + 1:
            return
        if sweep & 1 and change < _SETTLED:
            means = sweep + 1

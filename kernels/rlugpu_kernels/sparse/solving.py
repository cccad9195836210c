"""Solves with ``B = L K^-1 U`` that skip the zeros of a sparse right-hand side.

Each triangle is its factorised part, less the lines since replaced, and then its spikes.
"""

from numpy import uint64

from rlugpu_kernels.cpu.compiler import helper, inlined
from rlugpu_kernels.layout import Floats
from rlugpu_kernels.sparse.records import (
    BASE,
    BLOCK,
    ETA,
    ETA_END,
    NEGLIGIBLE,
    RECORDS,
    SHIFT,
    SIDE,
    SLOT,
    SLOTS,
    SPIKE,
    SPIKE_END,
    Factors,
    Indices,
    Marks,
    Work,
)


@inlined
def scatter(
    index: Indices, value: Floats, first: int, last: int, amount: float, v: Floats, marks: Marks
) -> None:
    for k in range(uint64(first), uint64(last)):  # unsigned, so that no index is wrapped round
        i = index[k]
        v[i] += amount * value[k]
        marks[i >> SHIFT] = 1


@inlined
def gather(index: Indices, value: Floats, first: int, last: int, v: Floats) -> float:
    total = 0.0
    for k in range(uint64(first), uint64(last)):
        total += value[k] * v[index[k]]
    return total


@helper
def _sweep(lu: Factors, side: int, backward: int, tiny: float, v: Floats, marks: Marks) -> None:
    starts, ends = lu.starts[2 * side + backward], lu.ends[2 * side + backward]
    reciprocal, index, value, size = lu.reciprocal[side], lu.indices, lu.value, lu.counts[BASE]
    blocks = (size + BLOCK - 1) >> SHIFT
    for turn in range(blocks):
        block = blocks - 1 - turn if backward else turn
        if marks[block]:
            first, last = block << SHIFT, min((block + 1) << SHIFT, size)
            for k in range(first, last):
                slot = uint64(first + last - 1 - k if backward else k)
                if abs(v[slot]) > tiny:
                    x = v[slot] = v[slot] * reciprocal[slot]
                    scatter(index, value, starts[slot], ends[slot], -x, v, marks)
                else:
                    v[slot] = 0.0


@helper
def _save(lu: Factors, work: Work, place: int) -> None:
    index, value, v, size = work.saved_index[place], work.saved_value[place], work.vector, 0
    for block in range((lu.counts[SLOTS] + BLOCK - 1) >> SHIFT):
        if work.marks[block]:
            for slot in range(block << SHIFT, (block + 1) << SHIFT):
                index[size], value[size] = slot, v[slot]
                size += abs(v[slot]) > NEGLIGIBLE * NEGLIGIBLE
    work.saved_size[place] = size


@helper
def solve(lu: Factors, work: Work, side: int, saves: int, tiny: float) -> None:
    """``work.vector`` becomes B^-1 of itself by side 0, or B^-T by side 1.

    With ``saves`` of 1 the spike is kept for an update, and with 2 the eta as well.
    """
    v, marks, index, value, log = work.vector, work.marks, lu.indices, lu.value, lu.log
    records = lu.counts[RECORDS]
    _sweep(lu, side, 0, tiny, v, marks)
    for r in range(records):
        if log[r, SIDE] == side:
            x = v[log[r, SLOT]] - gather(index, value, log[r, SPIKE], log[r, SPIKE_END], v)
            v[log[r, SLOT]] = x / lu.corner[r] if abs(x) > tiny else 0.0
            marks[log[r, SLOT] >> SHIFT] |= abs(x) > tiny
    if saves > 1:
        _save(lu, work, 2 * side)
    for r in range(records - 1, -1, -1):
        if log[r, SIDE] == side and abs(v[log[r, SLOT]]) > tiny:
            scatter(index, value, log[r, ETA], log[r, ETA_END], v[log[r, SLOT]], v, marks)
    for r in range(records):
        if log[r, SIDE] != side:
            x = v[log[r, SLOT]] + gather(index, value, log[r, ETA], log[r, ETA_END], v)
            v[log[r, SLOT]] = x if abs(x) > tiny else 0.0
            marks[log[r, SLOT] >> SHIFT] |= abs(x) > tiny
    if saves > 0:
        _save(lu, work, 2 * side + 1)
    for r in range(records - 1, -1, -1):
        if log[r, SIDE] != side and v[log[r, SLOT]] != 0.0:
            x = v[log[r, SLOT]] = v[log[r, SLOT]] / lu.corner[r]
            scatter(index, value, log[r, SPIKE], log[r, SPIKE_END], -x, v, marks)
    _sweep(lu, 1 - side, 1, tiny, v, marks)

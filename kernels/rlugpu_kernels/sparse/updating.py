"""The Forrest-Tomlin update in Gleixner's four cases.

As Suhl and Suhl do, it deletes the old line in place and appends the spike, and takes both the
spike and the eta from the pivot's own two solves.
"""

from rlugpu_kernels.cpu.compiler import helper, kernel
from rlugpu_kernels.layout import Integers
from rlugpu_kernels.sparse.records import (
    BASE,
    ETA,
    ETA_END,
    FILED,
    MOST_UPDATES,
    NEGLIGIBLE,
    PRICE,
    RECORDS,
    SIDE,
    SLOT,
    SLOTS,
    SPIKE,
    SPIKE_END,
    UPDATES,
    USED,
    WEAR,
    Factors,
    Indices,
    Work,
)


@helper
def _delete(lu: Factors, side: int, slot: int) -> None:
    """Make a slot's row and column of one triangle those of the identity."""
    starts, ends, index, value, log = lu.starts, lu.ends, lu.indices, lu.value, lu.log
    for own in range(2 * side, 2 * side + 2 if slot < lu.counts[BASE] else 0):
        for k in range(starts[own, slot], ends[own, slot]):
            at = starts[own ^ 1, index[k]]
            while index[at] != slot:
                at += 1
            last = ends[own ^ 1, index[k]] = ends[own ^ 1, index[k]] - 1
            index[at], value[at] = index[last], value[last]
        ends[own, slot], lu.reciprocal[side, slot] = starts[own, slot], 1.0
    for r in range(lu.counts[RECORDS]):
        if log[r, SIDE] == side and log[r, SLOT] == slot:
            lu.counts[FILED] -= log[r, SPIKE_END] - log[r, SPIKE]
            log[r, SPIKE_END], lu.corner[r] = log[r, SPIKE], 1.0
        elif log[r, SIDE] == side:
            for k in range(log[r, SPIKE], log[r, SPIKE_END]):
                if index[k] == slot:
                    last = log[r, SPIKE_END] = log[r, SPIKE_END] - 1
                    index[k], value[k] = index[last], value[last]
                    break


@helper
def _file(lu: Factors, work: Work, place: int, slot: int, scale: float) -> int:
    """Append a multiple of a saved vector, without its entry at ``slot``; return the file's end."""
    index, value, used = work.saved_index[place], work.saved_value[place], lu.counts[USED]
    for k in range(work.saved_size[place]):
        lu.indices[used], lu.value[used] = index[k], scale * value[k]
        used += (index[k] != slot) & (abs(scale * value[k]) > NEGLIGIBLE)
    lu.counts[FILED] += used - lu.counts[USED]
    lu.counts[USED] = used
    return used


@helper
def _append(lu: Factors, work: Work, side: int, slot: int, sign: float, corner: float) -> None:
    """Log the other side's spike as this triangle's last line. A ``corner`` of 0 needs an eta."""
    record, spike, eta = lu.log[lu.counts[RECORDS]], 3 - 2 * side, 2 * side
    record[SIDE], record[SLOT], record[SPIKE] = side, slot, lu.counts[USED]
    record[SPIKE_END] = record[ETA] = record[ETA_END] = _file(lu, work, spike, slot, sign)
    if corner == 0.0:
        v = work.vector
        for k in range(work.saved_size[eta]):
            v[work.saved_index[eta, k]] = work.saved_value[eta, k]
        scale = 1.0 / v[slot]
        for k in range(work.saved_size[spike]):
            corner += sign * scale * work.saved_value[spike, k] * v[work.saved_index[spike, k]]
        for k in range(work.saved_size[eta]):
            v[work.saved_index[eta, k]] = 0.0
        record[ETA_END] = _file(lu, work, eta, slot, scale)
    lu.corner[lu.counts[RECORDS]] = corner
    lu.counts[RECORDS] += 1


@helper
def update(lu: Factors, work: Work, leaving: int, entering: int, pivot: float) -> None:
    """Follow the exchange of two variables. Shrinking leaves a dead slot on each side."""
    column, row = lu.slot_of[leaving], lu.slot_of[entering]
    sign = 1.0 if row >= 0 else -1.0  # the solve was with minus an entering column
    lu.slot_of[leaving] = lu.slot_of[entering] = -1
    if column < 0 and row < 0:
        slot = lu.slot_of[leaving] = lu.slot_of[entering] = lu.counts[SLOTS]
        lu.counts[SLOTS] += 1
        lu.owner[0, slot], lu.owner[1, slot] = leaving, entering
        _append(lu, work, 0, slot, 1.0, 1.0)
        _append(lu, work, 1, slot, sign, pivot)
        return
    side, slot, newcomer = (1, column, entering) if column >= 0 else (0, row, leaving)
    _delete(lu, side, slot)
    _append(lu, work, side, slot, sign, 0.0)
    if column >= 0 and row >= 0:
        lu.owner[1, column] = lu.owner[0, row] = -1
    else:
        lu.owner[side, slot], lu.slot_of[newcomer] = newcomer, slot


@helper
def note_wear(counts: Integers) -> None:
    counts[UPDATES] += 1
    counts[WEAR] += counts[FILED] + 6 * counts[UPDATES]


@kernel
def is_worn(counts: Integers) -> bool:
    """The average pivot is cheapest if the updates cost as much as the refactorisations."""
    return counts[WEAR] > counts[PRICE] or counts[UPDATES] >= MOST_UPDATES


@kernel
def is_full(counts: Integers, owner: Integers, indices: Indices) -> bool:
    """Whether the file may lack room for another update."""
    return counts[USED] + 2 * owner.shape[1] > indices.size

"""The Forrest-Tomlin update in Gleixner's four cases.

As Suhl and Suhl do, it deletes the old line in place and appends the spike, and takes both the
spike and the eta from the pivot's own two solves.
"""

from rlugpu_kernels.jit.bits import SHIFT, WORD, lowest, without_lowest
from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse.lines import clear_entry, fill_gaps
from rlugpu_kernels.sparse.records import Factors, Work

ROOM_FOR_AN_UPDATE = 5  # entries a slot: a spike and an eta, and their copies by ``fill_gaps``


@helper
def _delete(lu: Factors, side: int, slot: int) -> None:
    """Make a slot's row and column of one triangle those of the identity."""
    lines, log, block, bit = lu.lines, lu.log, slot >> SHIFT, 1 << (slot & (WORD - 1))
    for kind in range(2 * side, 2 * side + 2):
        if lu.live[kind, block] & bit:
            lu.live[kind, block] ^= bit
            for k in range(lines[kind, slot, rec.FIRST], lines[kind, slot, rec.LAST]):
                if lu.value[k] != 0.0:
                    clear_entry(lu, lines, kind ^ 1, int(lu.indices[k]), slot)
    if side:
        lu.scale[slot] = 1.0
    kind = 2 * side + rec.SPIKE
    for word in range((lu.counts[rec.LOGGED + side] + WORD - 1) >> SHIFT):
        waiting = lu.mentions[kind, block, word]
        while waiting:
            r, waiting = (word << SHIFT) + lowest(waiting), without_lowest(waiting)
            if lu.log_slot[side, r] == slot:
                log[kind, r, rec.MIDDLE] = log[kind, r, rec.LAST] = log[kind, r, rec.FIRST]
                lu.corner[side, r] = 1.0
            else:
                clear_entry(lu, log, kind, r, slot)


@helper
def _log_vector(lu: Factors, work: Work, kind: int, place: int, slot: int, scale: float) -> None:
    """Log ``scale`` times the saved vector ``place``, without its entry at ``slot``."""
    r, used, log = lu.counts[rec.LOGGED + (kind >> 1)], lu.counts[rec.USED], lu.log
    word, bit, block = r >> SHIFT, 1 << (r & (WORD - 1)), -1
    log[kind, r, rec.FIRST] = used
    for k in range(work.saved_size[place] if scale else 0):
        index, value = int(work.saved_index[place, k]), scale * work.saved_value[place, k]
        lu.indices[used], lu.value[used] = index, value
        used += (index != slot) & (abs(value) > rec.NEGLIGIBLE)
        if index >> SHIFT != block:
            block = index >> SHIFT
            lu.mentions[kind, block, word] |= bit
    if kind & 1 == rec.SPIKE:
        lu.mentions[kind, slot >> SHIFT, word] |= bit
    log[kind, r, rec.LAST] = lu.counts[rec.USED] = used
    fill_gaps(lu, log, kind, r)
    run = log[kind, r, rec.LAST] - log[kind, r, rec.MIDDLE]
    lu.counts[rec.LOG_WORK] += log[kind, r, rec.MIDDLE] - log[kind, r, rec.FIRST] + run // 3


@helper
def _append(lu: Factors, work: Work, side: int, slot: int, sign: float, diagonal: float) -> None:
    """Log a spike and an eta for a triangle. A ``diagonal`` of 0 is computed, from the eta."""
    spike, eta, scale, r = 3 - 2 * side, 2 * side, 0.0, lu.counts[rec.LOGGED + side]
    if diagonal == 0.0:
        v, index, value = work.vectors, work.saved_index, work.saved_value
        for k in range(work.saved_size[eta]):
            v[index[eta, k]] = value[eta, k]
        scale = 1.0 / v[slot]
        for k in range(work.saved_size[spike]):
            diagonal += sign * scale * value[spike, k] * v[index[spike, k]]
        for k in range(work.saved_size[eta]):
            v[index[eta, k]] = 0.0
    _log_vector(lu, work, 2 * side + rec.SPIKE, spike, slot, sign)
    _log_vector(lu, work, 2 * side + rec.ETA, eta, slot, scale)
    lu.log_slot[side, r], lu.corner[side, r] = slot, 1.0 / diagonal
    lu.counts[rec.LOGGED + side] += 1


@helper
def update(lu: Factors, work: Work, leaving: int, entering: int, pivot: float) -> None:
    """Update the factor for a pivot. If B shrinks, one slot on each side is left unused."""
    column, row = int(lu.slot_of[leaving]), int(lu.slot_of[entering])
    sign = 1.0 if row >= 0 else -1.0  # the solve was with minus an entering column
    lu.slot_of[leaving] = lu.slot_of[entering] = -1
    lu.counts[rec.UPDATES] += 1
    lu.counts[rec.UPDATE_COST] += lu.counts[rec.LOG_WORK] + 2 * lu.counts[rec.UPDATES]
    if column < 0 and row < 0:
        slot = lu.slot_of[leaving] = lu.slot_of[entering] = lu.counts[rec.SLOTS]
        lu.counts[rec.SLOTS] += 1
        lu.owner[0, slot], lu.owner[1, slot], lu.scale[slot] = leaving, entering, 1.0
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
def is_stale(lu: Factors) -> bool:
    """Whether the log is full, or its updates have cost as much as a refactorisation."""
    log_is_full = lu.counts[rec.UPDATES] >= lu.corner.shape[1]
    return log_is_full or lu.counts[rec.UPDATE_COST] > lu.counts[rec.FACTOR_COST]


@helper
def is_full(lu: Factors) -> bool:
    """Whether the file may lack room for another update."""
    return lu.counts[rec.USED] + ROOM_FOR_AN_UPDATE * lu.scale.size > lu.indices.size

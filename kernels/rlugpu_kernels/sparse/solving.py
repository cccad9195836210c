"""Solves with ``B = L K^-1 U`` that skip the zeros of a sparse right-hand side.

K is the product of the updates' etas. L and U each consist of the factorised triangle, less the
lines that updates have replaced, followed by the spikes that replaced them.
"""

from rlugpu_kernels.jit.bits import SHIFT, WORD, highest, lowest, marked, unmark, without_lowest
from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse.lines import gather, mark, scatter
from rlugpu_kernels.sparse.pairs import both, exceeds, pair_at, plus, scaled, set_pair
from rlugpu_kernels.sparse.records import Factors, Work

_MARKS_A_SLOT = 4  # after so many scattered entries a slot, a solve treats its vectors as dense


@inlined
def _next_block(lu: Factors, work: Work, block: int) -> int:
    """The first marked block from ``block`` on, or -1."""
    while block <= lu.counts[rec.SLOTS] >> SHIFT:
        members = marked(work.blocks, block)
        if members:
            return block + lowest(members)
        block += WORD
    return -1


@inlined
def _block_before(work: Work, end: int) -> int:
    """The last marked block before ``end``, or -1."""
    while end > 0:
        first = max(end - WORD, 0)
        members = marked(work.blocks, first) << (first + WORD - end)
        if members:
            return end - WORD + highest(members)
        end = first
    return -1


@inlined
def _sweep(lu: Factors, work: Work, side: int, backward: bool, tiny: float) -> None:
    """Solve with a factorised triangle, or ``backward`` with its transpose, at marked slots."""
    kind, vectors, end = 2 * side + backward, work.vectors, (lu.counts[rec.SLOTS] >> SHIFT) + 1
    block = _block_before(work, end) if backward else _next_block(lu, work, 0)
    while block >= 0:
        live = lu.live[kind, block]
        waiting = marked(work.marks, block << SHIFT) & live
        while waiting:
            bit = highest(waiting) if backward else lowest(waiting)
            slot, waiting = (block << SHIFT) + bit, waiting ^ (1 << bit)
            x = pair_at(vectors, slot)
            if exceeds(x, tiny):
                waiting |= lu.lines[kind, slot, rec.NEAR] & live
                scatter(lu, work, lu.lines, kind, slot, scaled(x, -1.0))
            else:
                set_pair(vectors, slot, both(0.0))
        block = _block_before(work, block) if backward else _next_block(lu, work, block + 1)


@helper
def _sweep_forward(lu: Factors, work: Work, side: int, tiny: float) -> None:
    _sweep(lu, work, side, False, tiny)


@helper
def _sweep_backward(lu: Factors, work: Work, side: int, tiny: float) -> None:
    _sweep(lu, work, side, True, tiny)


@inlined
def _make_due(lu: Factors, work: Work, kind: int, block: int, first: int, last: int) -> None:
    """Add the logged lines that meet ``block`` to the words ``first:last`` of ``work.due``."""
    while first < last:
        work.due[first] |= lu.mentions[kind, block, first]
        first += 1


@helper
def _gather_log(lu: Factors, work: Work, side: int, part: int, tiny: float) -> None:
    """Apply, as rows, those spikes or etas that meet a marked block."""
    kind, words = 2 * side + part, (lu.counts[rec.LOGGED + side] + WORD - 1) >> SHIFT
    block = _next_block(lu, work, 0) if words else -1
    while block >= 0:
        _make_due(lu, work, kind, block, 0, words)
        block = _next_block(lu, work, block + 1)
    for word in range(words):
        ahead = -1
        while work.due[word] & ahead:
            bit = lowest(work.due[word] & ahead)
            r, ahead = (word << SHIFT) + bit, -2 << bit
            slot, sign = lu.log_slot[side, r], -1.0 if part == rec.SPIKE else 1.0
            x = plus(pair_at(work.vectors, slot), sign, gather(lu, work, kind, r))
            if exceeds(x, tiny):
                x = scaled(x, lu.corner[side, r]) if part == rec.SPIKE else x
                if not work.blocks[slot >> SHIFT]:
                    _make_due(lu, work, kind, slot >> SHIFT, word, words)
                mark(work, slot)
            else:
                x = both(0.0)
            set_pair(work.vectors, slot, x)
        work.due[word] = 0


@helper
def _scatter_log(lu: Factors, work: Work, side: int, part: int, tiny: float) -> None:
    """Apply the spikes or the etas as columns, the latest first."""
    kind = 2 * side + part
    for r in range(lu.counts[rec.LOGGED + side] - 1, -1, -1):
        slot = lu.log_slot[side, r]
        if work.blocks[slot >> SHIFT] and exceeds(pair_at(work.vectors, slot), tiny):
            factor = lu.corner[side, r] if part == rec.SPIKE else 1.0
            x = scaled(pair_at(work.vectors, slot), factor)
            set_pair(work.vectors, slot, x)
            scatter(lu, work, lu.log, kind, r, scaled(x, -1.0) if part == rec.SPIKE else x)


@helper
def _save(lu: Factors, work: Work, place: int) -> None:
    """Keep the first vector's nonzeros, for the update, in row ``place`` of the saved arrays."""
    size, block = 0, _next_block(lu, work, 0)
    while block >= 0:
        waiting = marked(work.marks, block << SHIFT)
        while waiting:
            slot, waiting = (block << SHIFT) + lowest(waiting), without_lowest(waiting)
            x = work.saved_value[place, size] = work.vectors[2 * slot]
            work.saved_index[place, size] = slot
            size += abs(x) > rec.NEGLIGIBLE * rec.NEGLIGIBLE
        block = _next_block(lu, work, block + 1)
    work.saved_size[place] = size


@helper
def _drain(lu: Factors, work: Work, side: int, tiny: float, size: int) -> tuple[int, int]:
    """Move both solutions to ``found`` and ``amounts``, and return the lengths of those lists."""
    found, amounts, vectors = work.found, work.amounts, work.vectors
    size2, block = 0, _next_block(lu, work, 0)
    while block >= 0:
        waiting = marked(work.marks, block << SHIFT)
        unmark(work.marks, block << SHIFT)
        while waiting:
            slot, waiting = (block << SHIFT) + lowest(waiting), without_lowest(waiting)
            v, scale = lu.owner[1 - side, slot], 1.0 if side else lu.scale[slot]
            x, x2 = vectors[2 * slot] * scale, vectors[2 * slot + 1] * scale
            set_pair(vectors, slot, both(0.0))
            found[0, size], amounts[0, size], found[1, size2], amounts[1, size2] = v, x, v, x2
            size += (abs(x) > tiny) & (v >= 0)
            size2 += (abs(x2) > tiny) & (v >= 0)
        done, block = block, _next_block(lu, work, block + 1)
        work.blocks[done] = 0
    return size, size2


@inlined
def load(lu: Factors, work: Work, side: int, vector: int, v: int, amount: float) -> None:
    """Add to one of the two right-hand sides, at a variable of B."""
    slot = lu.slot_of[v]
    work.vectors[2 * slot + vector] += amount * lu.scale[slot] if side else amount
    mark(work, slot)


@helper
def solve(
    lu: Factors, work: Work, side: int, saves: int, tiny: float, size: int
) -> tuple[int, int]:
    """Apply B^-1 (side 0) or B^-T (side 1) to what was loaded, and list both solutions in ``work``.

    The first list keeps its first ``size`` entries; both lengths are returned. With ``saves`` of 1
    the first vector's spike is kept for an update, and with 2 its eta as well.
    """
    work.mark_budget[0] = _MARKS_A_SLOT * lu.counts[rec.SLOTS] + 1
    _sweep_forward(lu, work, side, tiny)
    _gather_log(lu, work, side, rec.SPIKE, tiny)
    if saves > 1:
        _save(lu, work, 2 * side)
    _scatter_log(lu, work, side, rec.ETA, tiny)
    _gather_log(lu, work, 1 - side, rec.ETA, tiny)
    if saves > 0:
        _save(lu, work, 2 * side + 1)
    _scatter_log(lu, work, 1 - side, rec.SPIKE, tiny)
    _sweep_backward(lu, work, 1 - side, tiny)
    return _drain(lu, work, side, tiny, size)

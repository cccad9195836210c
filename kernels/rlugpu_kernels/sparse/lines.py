"""Operations on one row or column of the factor: scatter, gather, and edits in the file."""

from rlugpu_kernels.jit.bits import SHIFT
from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.jit.simd import splat
from rlugpu_kernels.layout import Integers
from rlugpu_kernels.sparse import pairs
from rlugpu_kernels.sparse.pairs import Pair, pair_at, plus, set_pair
from rlugpu_kernels.sparse.records import FIRST, LAST, MIDDLE, SLOTS, USED, Factors, Work

SHORTEST_RUN = 16  # entries, below which a dense run does not pay
_COST_IN_A_RUN = 0.4  # of an entry in a dense run, relative to one that is reached by its index


@helper
def _mark_range(work: Work, first: int, last: int) -> None:
    for slot in range(first, last):
        work.marks[slot] = 1
    for block in range(first >> SHIFT, ((last - 1) >> SHIFT) + 1):
        work.blocks[block] = 1


@inlined
def mark(work: Work, slot: int) -> None:
    work.marks[slot] = work.blocks[slot >> SHIFT] = 1


@inlined
def scatter(lu: Factors, work: Work, lines: Integers, kind: int, k: int, amount: Pair) -> None:
    """Add a multiple of ``lines[kind, k]`` to both vectors."""
    first, middle, last = lines[kind, k, FIRST], lines[kind, k, MIDDLE], lines[kind, k, LAST]
    index, value, vectors = lu.indices, lu.value, work.vectors
    if work.mark_budget[0] > 0:
        work.mark_budget[0] -= last - first
        if work.mark_budget[0] <= 0:
            _mark_range(work, 0, lu.counts[SLOTS])
    if work.mark_budget[0] > 0:
        for at in range(first, last):
            slot = index[at]
            set_pair(vectors, slot, plus(pair_at(vectors, slot), value[at], amount))
            mark(work, slot)
        return
    for at in range(first, middle):
        slot = index[at]
        set_pair(vectors, slot, plus(pair_at(vectors, slot), value[at], amount))
    if middle < last:
        offset = index[middle] - middle
        while middle < last:
            pairs.add_to_two(vectors, offset + middle, value, middle, amount)
            middle += 2


@inlined
def gather(lu: Factors, work: Work, kind: int, k: int) -> Pair:
    """Both vectors' inner products with ``log[kind, k]``. Partial sums rotate, to hide latency."""
    first, middle, last = lu.log[kind, k, FIRST], lu.log[kind, k, MIDDLE], lu.log[kind, k, LAST]
    index, value, vectors = lu.indices, lu.value, work.vectors
    total = other = pairs.both(0.0)
    for at in range(first, middle):
        total, other = other, plus(total, value[at], pair_at(vectors, index[at]))
    total = plus(total, 1.0, other)
    if middle < last:
        offset, a, b, c = index[middle] - middle, splat(0.0), splat(0.0), splat(0.0)
        while middle < last:
            a, b, c = b, c, pairs.plus_two(a, vectors, offset + middle, value, middle)
            middle += 2
        total = pairs.plus_halves(pairs.plus_halves(pairs.plus_halves(total, a), b), c)
    return total


@helper
def fill_gaps(lu: Factors, lines: Integers, kind: int, k: int) -> None:
    """If a line's tail is nearly dense, move it to the file's end, padded into a dense run."""
    first, last, index, value = lines[kind, k, FIRST], lines[kind, k, LAST], lu.indices, lu.value
    middle, best = last, SHORTEST_RUN * (1 - _COST_IN_A_RUN)
    for at in range(first, last):
        saving = last - at - _COST_IN_A_RUN * (index[last - 1] - index[at])
        if saving > best:
            middle, best = at, saving
    lines[kind, k, MIDDLE] = last
    if middle == last:
        return
    start, length = lu.counts[USED], (index[last - 1] - index[middle] + 2) & ~1
    run = start + middle - first
    if run + length > index.size:
        return
    for at in range(first, middle):
        index[start + at - first], value[start + at - first] = index[at], value[at]
    leftmost = int(index[middle])
    for step in range(length):
        index[run + step], value[run + step] = leftmost + step, 0.0
    for at in range(middle, last):
        value[run + index[at] - leftmost] = value[at]
    lines[kind, k, FIRST], lines[kind, k, MIDDLE] = start, run
    lines[kind, k, LAST] = lu.counts[USED] = run + length


@helper
def clear_entry(lu: Factors, lines: Integers, kind: int, k: int, slot: int) -> None:
    """Set a line's entry at this slot to zero, if it has one."""
    at, size = lines[kind, k, FIRST], lines[kind, k, LAST] - lines[kind, k, FIRST]
    while size > 1:
        half = size >> 1
        at, size = at + half * (lu.indices[at + half] <= slot), size - half
    if size and lu.indices[at] == slot:
        lu.value[at] = 0.0

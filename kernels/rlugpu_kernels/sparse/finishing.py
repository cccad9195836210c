"""The last stages of the sparse LU: the dense rest, and each triangle by columns and by rows."""

from rlugpu_kernels.jit.bits import SHIFT, WORD
from rlugpu_kernels.jit.compiler import fixed_kernel, helper
from rlugpu_kernels.layout import Floats
from rlugpu_kernels.sparse.lines import SHORTEST_RUN, fill_gaps
from rlugpu_kernels.sparse.records import (
    BASE,
    COLUMNS,
    FIRST,
    LAST,
    MIDDLE,
    NEAR,
    NEGLIGIBLE,
    ROWS,
    SLOTS,
    USED,
    Active,
    Counts,
    Factors,
)
from rlugpu_kernels.sparse.singletons import open_pivot


@fixed_kernel
def dense_rest(active: Active, transposed: Floats) -> None:
    rows = active.totals[ROWS]
    for i in range(rows):
        active.place[active.members[i]] = i
    for j in range(active.totals[COLUMNS]):
        v = active.members[rows + j]
        for k in range(active.begin[v], active.begin[v] + active.length[v]):
            transposed[j, active.place[active.indices[k]]] = active.value[k]


@helper
def _append_rest(transposed: Floats, swaps: Counts, members: Counts, lu: Factors) -> None:
    size, index, value = swaps.size, lu.indices, lu.value
    for i in range(size):
        members[i], members[swaps[i]] = members[swaps[i]], members[i]
    for j in range(size):
        slot = open_pivot(lu, int(members[j]), int(members[size + j]), transposed[j, j])
        for side in range(2):
            used = lu.lines[2 * side, slot, FIRST] = lu.counts[USED]
            for i in range(j + 1, size):
                index[used] = members[side * size + i]
                value[used] = transposed[i, j] if side else transposed[j, i]
                used += abs(value[used]) > NEGLIGIBLE
            lu.lines[2 * side, slot, LAST] = lu.counts[USED] = used


@helper
def _transpose(lu: Factors, source: int, target: int) -> None:
    """Refill lines that have their places in the file. They come out in the order of the slots."""
    lines, index, value, p = lu.lines, lu.indices, lu.value, lu.counts[BASE]
    for slot in range(p):
        lines[target, slot, LAST], lines[target, slot, NEAR] = lines[target, slot, FIRST], 0
    for slot in range(p):
        for k in range(lines[source, slot, FIRST], lines[source, slot, LAST]):
            other = index[k]
            at = lines[target, other, LAST]
            index[at], value[at], lines[target, other, LAST] = slot, value[k], at + 1
            lines[target, other, NEAR] |= int((other ^ slot) < WORD) << (slot & (WORD - 1))


@helper
def _number_by_slot(lu: Factors, side: int) -> None:
    """And give each row of the triangle its place in the file."""
    lines, index, p, by_row = lu.lines, lu.indices, lu.counts[BASE], 2 * side + 1
    for slot in range(p):
        lu.slot_of[lu.owner[side, slot]], lines[by_row, slot, LAST] = slot, 0
    for slot in range(p):
        for k in range(lines[2 * side, slot, FIRST], lines[2 * side, slot, LAST]):
            other = index[k] = lu.slot_of[index[k]]
            lu.value[k] *= lu.scale[other] if side else 1.0
            lines[by_row, other, LAST] += 1
    used = lu.counts[USED]
    for slot in range(p):
        lines[by_row, slot, FIRST], used = used, used + lines[by_row, slot, LAST]
    lu.counts[USED] = used


@fixed_kernel
def finish(transposed: Floats, swaps: Counts, active: Active, lu: Factors) -> None:
    """Append LAPACK's factors of the rest, and lay the triangles out for the solves."""
    _append_rest(transposed, swaps, active.members, lu)
    lines = lu.lines
    lu.counts[SLOTS] = lu.counts[BASE]
    for side in range(2):
        _number_by_slot(lu, side)
        for kind in range(2 * side, 2 * side + 2):
            _transpose(lu, kind, kind ^ 1)
    for kind in range(4):
        for slot in range(lu.counts[BASE]):
            length = lines[kind, slot, LAST] - lines[kind, slot, FIRST]
            lu.live[kind, slot >> SHIFT] |= int(length > 0) << (slot & (WORD - 1))
            lines[kind, slot, MIDDLE] = lines[kind, slot, LAST]
            if length >= SHORTEST_RUN:
                fill_gaps(lu, lines, kind, slot)

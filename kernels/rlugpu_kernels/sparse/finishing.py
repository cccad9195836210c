"""The last stages of the sparse LU: the dense remainder, and the layout for the solves."""

from rlugpu_kernels.jit.bits import SHIFT, WORD
from rlugpu_kernels.jit.compiler import fixed_kernel, helper
from rlugpu_kernels.layout import Floats
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse.lines import SHORTEST_RUN, fill_gaps
from rlugpu_kernels.sparse.records import Active, Counts, Factors
from rlugpu_kernels.sparse.singletons import open_pivot


@fixed_kernel
def copy_dense_remainder(active: Active, transposed: Floats) -> None:
    """Copy the active submatrix into ``transposed``, which must be zero, for LAPACK."""
    rows = active.totals[rec.ROWS]
    for i in range(rows):
        active.place[active.members[i]] = i
    for j in range(active.totals[rec.COLUMNS]):
        v = active.members[rows + j]
        for k in range(active.begin[v], active.begin[v] + active.length[v]):
            transposed[j, active.place[active.indices[k]]] = active.value[k]


@helper
def _append_rest(transposed: Floats, swaps: Counts, members: Counts, lu: Factors) -> None:
    """Add LAPACK's LU of the remainder, with its row ``swaps``, to the sparse factors."""
    size, index, value = swaps.size, lu.indices, lu.value
    for i in range(size):
        members[i], members[swaps[i]] = members[swaps[i]], members[i]
    for j in range(size):
        slot = open_pivot(lu, int(members[j]), int(members[size + j]), transposed[j, j])
        for side in range(2):
            used = lu.lines[2 * side, slot, rec.FIRST] = lu.counts[rec.USED]
            for i in range(j + 1, size):
                index[used] = members[side * size + i]
                value[used] = transposed[i, j] if side else transposed[j, i]
                used += abs(value[used]) > rec.NEGLIGIBLE
            lu.lines[2 * side, slot, rec.LAST] = lu.counts[rec.USED] = used


@helper
def _transpose(lu: Factors, source: int, target: int) -> None:
    """Write the lines of kind ``target``, whose room is reserved, sorted by slot."""
    lines, index, value, p = lu.lines, lu.indices, lu.value, lu.counts[rec.PIVOTS]
    for slot in range(p):
        lines[target, slot, rec.LAST] = lines[target, slot, rec.FIRST]
        lines[target, slot, rec.NEAR] = 0
    for slot in range(p):
        for k in range(lines[source, slot, rec.FIRST], lines[source, slot, rec.LAST]):
            other = index[k]
            at = lines[target, other, rec.LAST]
            index[at], value[at], lines[target, other, rec.LAST] = slot, value[k], at + 1
            lines[target, other, rec.NEAR] |= int((other ^ slot) < WORD) << (slot & (WORD - 1))


@helper
def _number_by_slot(lu: Factors, side: int) -> None:
    """Index a triangle by slot instead of by variable, scale U, and reserve room for its rows."""
    lines, index, p, by_row = lu.lines, lu.indices, lu.counts[rec.PIVOTS], 2 * side + 1
    for slot in range(p):
        lu.slot_of[lu.owner[side, slot]], lines[by_row, slot, rec.LAST] = slot, 0
    for slot in range(p):
        for k in range(lines[2 * side, slot, rec.FIRST], lines[2 * side, slot, rec.LAST]):
            other = index[k] = lu.slot_of[index[k]]
            lu.value[k] *= lu.scale[other] if side else 1.0
            lines[by_row, other, rec.LAST] += 1
    used = lu.counts[rec.USED]
    for slot in range(p):
        lines[by_row, slot, rec.FIRST], used = used, used + lines[by_row, slot, rec.LAST]
    lu.counts[rec.USED] = used


@fixed_kernel
def finish(transposed: Floats, swaps: Counts, active: Active, lu: Factors) -> None:
    """Append LAPACK's factors of the remainder, and lay the triangles out for the solves."""
    _append_rest(transposed, swaps, active.members, lu)
    lines = lu.lines
    lu.counts[rec.SLOTS] = lu.counts[rec.PIVOTS]
    for side in range(2):
        _number_by_slot(lu, side)
        for kind in range(2 * side, 2 * side + 2):
            _transpose(lu, kind, kind ^ 1)
    for kind in range(4):
        for slot in range(lu.counts[rec.PIVOTS]):
            length = lines[kind, slot, rec.LAST] - lines[kind, slot, rec.FIRST]
            lu.live[kind, slot >> SHIFT] |= int(length > 0) << (slot & (WORD - 1))
            lines[kind, slot, rec.MIDDLE] = lines[kind, slot, rec.LAST]
            if length >= SHORTEST_RUN:
                fill_gaps(lu, lines, kind, slot)

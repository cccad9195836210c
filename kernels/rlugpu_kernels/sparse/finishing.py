"""The last stages of the sparse LU: the dense rest, and each triangle's copy by rows."""

from rlugpu_kernels.cpu.compiler import kernel
from rlugpu_kernels.layout import Floats, Integers
from rlugpu_kernels.sparse.records import BASE, NEGLIGIBLE, SLOTS, USED, Active, Factors
from rlugpu_kernels.sparse.singletons import open_pivot


@kernel
def dense_rest(active: Active, rows: Integers, columns: Integers, transposed: Floats) -> None:
    for i in range(rows.size):
        active.place[rows[i]] = i
    for j in range(columns.size):
        begin = active.begin[columns[j]]
        for k in range(begin, begin + active.length[columns[j]]):
            transposed[j, active.place[active.indices[k]]] = active.value[k]


@kernel
def finish(
    transposed: Floats, swaps: Integers, rows: Integers, columns: Integers, lu: Factors
) -> None:
    """Append LAPACK's factors of the rest, and number everything by slot."""
    size, starts, ends, index, value = rows.size, lu.starts, lu.ends, lu.indices, lu.value
    for i in range(size):
        rows[i], rows[swaps[i]] = rows[swaps[i]], rows[i]
    for j in range(size):
        slot, used = open_pivot(lu, rows[j], columns[j], transposed[j, j]), lu.counts[USED]
        for side in range(2):
            starts[2 * side, slot] = used
            for i in range(j + 1, size):
                index[used] = columns[i] if side else rows[i]
                value[used] = transposed[i, j] if side else transposed[j, i]
                used += abs(value[used]) > NEGLIGIBLE
            ends[2 * side, slot] = lu.counts[USED] = used
    p = lu.counts[SLOTS] = lu.counts[BASE]
    for side in range(2):
        by_column, by_row = 2 * side, 2 * side + 1
        for slot in range(p):
            lu.slot_of[lu.owner[side, slot]], ends[by_row, slot] = slot, 0
        for slot in range(p):
            for k in range(starts[by_column, slot], ends[by_column, slot]):
                index[k] = lu.slot_of[index[k]]
                ends[by_row, index[k]] += 1
        for slot in range(p):
            starts[by_row, slot] = lu.counts[USED]
            lu.counts[USED] += ends[by_row, slot]
            ends[by_row, slot] = starts[by_row, slot]
        for slot in range(p):
            for k in range(starts[by_column, slot], ends[by_column, slot]):
                at = ends[by_row, index[k]]
                index[at], value[at], ends[by_row, index[k]] = slot, value[k], at + 1

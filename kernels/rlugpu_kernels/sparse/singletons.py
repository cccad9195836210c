"""The first stage of the sparse LU: pivots that are alone in their row or column, and so free."""

from rlugpu_kernels.cpu.compiler import helper, kernel
from rlugpu_kernels.layout import Integers
from rlugpu_kernels.sparse.records import BASE, SINGULAR, USED, Factors, Graph


@helper
def open_pivot(lu: Factors, row: int, column: int, pivot: float) -> int:
    """Take the next slot, with both of its lines empty."""
    slot = lu.counts[BASE]
    lu.counts[BASE] += 1
    lu.owner[0, slot], lu.owner[1, slot] = row, column
    lu.reciprocal[0, slot], lu.reciprocal[1, slot] = 1.0, 1.0 / pivot
    for k in (0, 2):
        lu.starts[k, slot] = lu.ends[k, slot] = lu.counts[USED]
    return slot


@kernel
def take_singletons(
    graph: Graph, members: Integers, count: Integers, queue: Integers, lu: Factors
) -> None:
    """Leave in ``count`` the length of each line that remains. The file must have room for B."""
    starts, others, entries, first_column = graph[:4]
    for v in members:
        count[v] = 0
    waiting = 0
    for v in members:
        length = 0
        for k in range(starts[v], starts[v + 1]):
            length += count[others[k]] >= 0
        count[v], queue[waiting] = length, v
        waiting += length == 1
    while waiting > 0:
        waiting -= 1
        v = queue[waiting]
        if count[v] != 1:
            continue
        k = starts[v]
        while count[others[k]] < 0:
            k += 1
        partner, pivot, side = int(others[k]), entries[k], int(v >= first_column)
        if abs(pivot) <= SINGULAR:
            continue
        slot = open_pivot(lu, min(v, partner), max(v, partner), pivot)
        count[v] = count[partner] = -1
        used, scale = lu.counts[USED], 1.0 if side else 1.0 / pivot
        for k in range(starts[partner], starts[partner + 1]):
            other = others[k]
            if count[other] >= 0:
                lu.indices[used], lu.value[used], used = other, scale * entries[k], used + 1
                count[other] -= 1
                queue[waiting] = other
                waiting += count[other] == 1
        lu.counts[USED] = lu.ends[2 * side, slot] = used

"""The first stage of the sparse LU: row and column singletons, which cause no fill."""

from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse.records import Active, Factors, Graph


@helper
def open_pivot(lu: Factors, row: int, column: int, pivot: float) -> int:
    """Give a pivot the next slot, with empty lines in L and U, and return that slot."""
    slot, lines = lu.counts[rec.PIVOTS], lu.lines
    lu.counts[rec.PIVOTS] += 1
    lu.owner[0, slot], lu.owner[1, slot], lu.scale[slot] = row, column, 1.0 / pivot
    lines[0, slot, rec.FIRST] = lines[0, slot, rec.LAST] = lu.counts[rec.USED]
    lines[2, slot, rec.FIRST] = lines[2, slot, rec.LAST] = lu.counts[rec.USED]
    return slot


@helper
def keep_members(graph: Graph, active: Active, shortest: int) -> None:
    """Keep only the uneliminated members whose lines have at least ``shortest`` entries."""
    size = rows = 0
    for k in range(active.totals[rec.ROWS] + active.totals[rec.COLUMNS]):
        v = active.members[size] = active.members[k]
        size += active.length[v] >= shortest
        rows += (active.length[v] >= shortest) & (v < graph.first_column)
    active.totals[rec.ROWS], active.totals[rec.COLUMNS] = rows, size - rows


@helper
def take_singletons(graph: Graph, active: Active, lu: Factors) -> None:
    """Pivot on singletons, and list the rest in ``active``. The file must have room for B."""
    others, count, queue = graph.others, active.length, active.after
    size = waiting = 0
    for v in range(graph.inside.size):
        length = graph.starts[v + 1] - graph.splits[v] if graph.inside[v] else -1
        count[v], lu.slot_of[v], active.members[size], queue[waiting] = length, -1, v, v
        size, waiting = size + (length >= 0), waiting + (length == 1)
    while waiting > 0:
        waiting -= 1
        v = int(queue[waiting])
        if count[v] != 1:
            continue
        k = graph.splits[v]
        while count[others[k]] < 0:
            k += 1
        partner, pivot, side = int(others[k]), graph.entries[k], int(v >= graph.first_column)
        if abs(pivot) <= rec.SINGULAR:
            continue
        slot = open_pivot(lu, min(v, partner), max(v, partner), pivot)
        count[v] = count[partner] = -1
        used, scale = lu.counts[rec.USED], 1.0 if side else 1.0 / pivot
        for k in range(graph.splits[partner], graph.starts[partner + 1]):
            other = others[k]
            remains = count[other] >= 0
            lu.indices[used], lu.value[used] = other, scale * graph.entries[k]
            count[other], used, queue[waiting] = count[other] - remains, used + remains, other
            waiting += count[other] == 1
        lu.counts[rec.USED] = lu.lines[2 * side, slot, rec.LAST] = used
    active.totals[rec.ROWS], active.totals[rec.COLUMNS] = size, 0
    keep_members(graph, active, 0)

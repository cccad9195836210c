"""Keeping each row and column of the matrix in two parts, outside B and inside it."""

from rlugpu_kernels.jit.compiler import fixed_kernel, helper
from rlugpu_kernels.layout import Floats, Integers
from rlugpu_kernels.sparse.records import Counts, Graph


@helper
def _claim(graph: Graph, ends: Integers, v: int, other: int) -> int:
    """Take a place for ``other`` in v's line: from the back if it is inside B, else the front."""
    if graph.inside[other]:
        ends[v] -= 1
        return ends[v]
    graph.splits[v] += 1
    return graph.splits[v] - 1


@fixed_kernel
def lay_out(
    graph: Graph,
    starts: Integers,
    columns: Counts,
    entries: Floats,
    row_scale: Floats,
    column_scale: Floats,
    where: Integers,
    ends: Integers,
) -> None:
    """Load a CSR matrix. ``graph.starts`` and ``graph.inside`` must be set, and ``full`` zero."""
    first_column = graph.first_column
    for v in range(graph.splits.size):
        graph.splits[v], ends[v] = graph.starts[v], graph.starts[v + 1]
    for i in range(starts.size - 1):
        for k in range(starts[i], starts[i + 1]):
            j = first_column + columns[k]
            entry = entries[k] * row_scale[i] * column_scale[columns[k]]
            a, b = _claim(graph, ends, i, j), _claim(graph, ends, j, i)
            graph.others[a], graph.others[b], graph.mirror[a], graph.mirror[b] = j, i, b, a
            graph.entries[a] = graph.entries[b] = entry
            graph.positions[a], graph.positions[b] = where[j] - first_column, where[i]
    for v in range(graph.splits.size):
        for k in range(graph.starts[v], graph.splits[v] if graph.full_start[v] >= 0 else 0):
            graph.full[graph.full_start[v] + graph.positions[k]] = graph.entries[k]


@helper
def cross(graph: Graph, v: int, position: int) -> None:
    """Move a variable into B from this position, or out of B to it."""
    others, entries, positions, mirror = graph.others, graph.entries, graph.positions, graph.mirror
    leaves = int(graph.inside[v])
    graph.inside[v] = 1 - leaves
    for k in range(graph.starts[v], graph.starts[v + 1]):
        line, at = others[k], mirror[k]
        edge = graph.splits[line] - 1 + leaves
        graph.splits[line] = edge + leaves
        others[at], entries[at], positions[at] = others[edge], entries[edge], positions[edge]
        mirror[at] = mirror[edge]
        mirror[mirror[edge]] = at
        others[edge], entries[edge], positions[edge] = v, entries[k], position
        mirror[edge], mirror[k] = k, edge
        if graph.full_start[line] >= 0:
            graph.full[graph.full_start[line] + position] = entries[k] * leaves

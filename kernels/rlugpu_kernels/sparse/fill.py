"""Predicting the size of a sparse LDL' factor, by an approximate minimum degree elimination.

The graph is a set of cliques, at first one for each nonzero. Eliminating a variable merges all of
its cliques into one (Amestoy, Davis and Duff, 1996). No order is kept: only the work is wanted.
"""

from typing import NamedTuple

from rlugpu_kernels.jit.compiler import by_reference, fixed_kernel, helper
from rlugpu_kernels.layout import Integers
from rlugpu_kernels.sparse.records import Counts

NONE = -1


@by_reference
class Cliques(NamedTuple):
    """The quotient graph. An eliminated variable has degree NONE, and a merged clique size 0."""

    own_start: Integers  # each variable's cliques are in ``own``
    own_count: Counts
    own: Counts
    start: Integers  # each clique's variables are in ``members``
    size: Counts
    members: Counts
    outside: Counts  # by clique: how many of its members are not in the clique ``seen``
    seen: Counts
    degree: Counts
    joined: Counts  # the last clique that a variable joined
    head: Counts  # variables of one degree form a doubly linked list
    after: Counts
    before: Counts


@helper
def _link(graph: Cliques, v: int, degree: int) -> None:
    first = graph.head[degree]
    graph.degree[v], graph.after[v], graph.before[v], graph.head[degree] = degree, first, NONE, v
    if first != NONE:
        graph.before[first] = v


@helper
def _unlink(graph: Cliques, v: int) -> None:
    after, before = graph.after[v], graph.before[v]
    if after != NONE:
        graph.before[after] = before
    if before != NONE:
        graph.after[before] = after
    else:
        graph.head[graph.degree[v]] = after
    graph.degree[v] = NONE


@helper
def _merge(graph: Cliques, pivot: int, new: int) -> int:
    """Merge the pivot's cliques into the ``new`` one, and return where its members end."""
    end = graph.start[new]
    for k in range(graph.own_start[pivot], graph.own_start[pivot] + graph.own_count[pivot]):
        clique = graph.own[k]
        for at in range(graph.start[clique], graph.start[clique] + graph.size[clique]):
            v = graph.members[at]
            if v != pivot and graph.joined[v] != new:
                graph.joined[v], graph.members[end], end = new, v, end + 1
        graph.size[clique] = 0
    for at in range(graph.start[new], end):
        first = graph.own_start[graph.members[at]]
        for k in range(first, first + graph.own_count[graph.members[at]]):
            clique = graph.own[k]
            if graph.seen[clique] != new:
                graph.seen[clique], graph.outside[clique] = new, graph.size[clique]
            graph.outside[clique] -= 1
    return end


@helper
def _join(graph: Cliques, v: int, new: int) -> int:
    """Put ``v`` in the new clique, drop those it absorbs, and bound v's neighbours outside it."""
    first, kept, beyond = graph.own_start[v], 0, 0
    for k in range(first, first + graph.own_count[v]):
        clique = graph.own[k]
        if graph.outside[clique] > 0:
            graph.own[first + kept], kept = clique, kept + 1
            beyond += graph.outside[clique]
        else:
            graph.size[clique] = 0
    graph.own[first + kept], graph.own_count[v] = new, kept + 1
    return beyond


@fixed_kernel
def count_fill(graph: Cliques, new: int, dense: int, most: float) -> tuple[float, float]:
    """The factor's entries and multiplications. Counting stops once the latter exceed ``most``.

    There are ``new`` cliques so far. ``dense`` more variables, eliminated last, touch all others.
    """
    left, least, entries, work = graph.degree.size, 0, 0.0, 0.0
    for v in range(left):
        _link(graph, v, graph.own_count[v])
    while left > 0 and work <= most and graph.start[new] + left <= graph.members.size:
        while graph.head[least] == NONE:
            least += 1
        pivot = graph.head[least]
        _unlink(graph, pivot)
        first, end, size = graph.start[new], _merge(graph, pivot, new), 0
        for at in range(first, end):
            v = graph.members[at]
            _unlink(graph, v)
            beyond = _join(graph, v, new)
            if beyond > 0:  # otherwise v is eliminated with the pivot, which adds no fill
                degree = min(beyond + end - first - 1, left - 1)
                _link(graph, v, degree)
                graph.members[first + size], size, least = v, size + 1, min(least, degree)
        for height in range(dense + size, dense + end - first + 1):
            entries, work, left = entries + height, work + 0.5 * height * height, left - 1
        graph.size[new], graph.start[new + 1], new = size, first + size, new + 1
    rest = float(left + dense)  # counted as full
    return entries + rest * rest / 2, work + rest * rest * rest / 6

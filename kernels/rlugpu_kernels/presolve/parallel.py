"""Merging parallel rows, and parallel columns whose costs are in the same ratio."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.presolve.records import NO_LINK, PostsolveStack, WorkingLp
from rlugpu_kernels.presolve.steps import bound, merge, nearest_bound

_ALIKE = 1e-14
_MOST_PROBES = 8


@inlined
def _weight(v: int) -> float:
    hashed = (v * 2654435761) & 0x7FFFFFFF
    return 1.0 + (((hashed ^ (hashed >> 15)) * 1540483477) & 0x7FFFFFFF) / 2.0**31


@helper
def _fingerprint(lp: WorkingLp, v: int) -> int:
    """A hash that all multiples of a line share, unless rounding happens to part them."""
    signed, size, link = 1.2345 * lp.cost[v], abs(lp.cost[v]), lp.head[v]
    while link != NO_LINK:
        weight, entry = _weight(int(lp.other[link])), lp.entry[link >> 1]
        signed, size = signed + weight * weight * entry, size + weight * abs(entry)
        link = lp.after[link]
    return int(abs(signed) / size * 2.0**36)


@helper
def _ratio(lp: WorkingLp, v: int, leader: int) -> float:
    """Line ``v`` over the equally long line ``leader``, or zero if they are not parallel."""
    entries, owners, link = lp.scratch[0], lp.scratch[1], lp.head[leader]
    while link != NO_LINK:
        entries[lp.other[link]], owners[lp.other[link]] = lp.entry[link >> 1], leader
        link = lp.after[link]
    link = lp.head[v]
    ratio = lp.entry[link >> 1] / entries[lp.other[link]]
    alike = abs(lp.cost[v] - ratio * lp.cost[leader]) <= _ALIKE * abs(lp.cost[v])
    while link != NO_LINK and alike:
        other, entry, link = lp.other[link], lp.entry[link >> 1], lp.after[link]
        tolerance = _ALIKE * abs(entry)
        alike = owners[other] == leader and abs(entry - ratio * entries[other]) <= tolerance
    return ratio if alike else 0.0


@helper
def _keeps_vertices(lp: WorkingLp, host: int, guest: int, ratio: float) -> bool:
    """False if the merged column is free, and its parts' nonbasic values do not sum to zero."""
    lower, upper = lp.lower[host], lp.upper[host]
    one, other = lp.lower[guest] * ratio, lp.upper[guest] * ratio
    least, most = min(one, other), max(one, other)
    is_free = lower + least == -inf and upper + most == inf
    return not is_free or nearest_bound(lower, upper)[1] + nearest_bound(least, most)[1] == 0.0


@helper
def merge_parallel(lp: WorkingLp, postsolve: PostsolveStack, first: int, last: int) -> None:
    """Merge parallel lines among the variables ``first:last``: all rows, or all columns."""
    table, is_row = lp.table, first < lp.rows
    for place in range(table.size):
        table[place] = -1
    for v in range(lp.length.size):
        lp.scratch[1, v] = -1.0
    for v in range(first, last):
        if lp.length[v] <= is_row:
            continue
        key = _fingerprint(lp, v)
        lp.scratch[0, v] = key
        for probe in range(_MOST_PROBES):
            place = (key + probe) & (table.size - 1)
            leader = int(table[place])
            if leader < 0:
                table[place] = v
                break
            if lp.scratch[0, leader] == key and lp.length[leader] == lp.length[v]:
                ratio = _ratio(lp, v, leader)
                if ratio and is_row:
                    bound(lp, postsolve, v, leader, ratio)
                elif ratio and _keeps_vertices(lp, leader, v, ratio):
                    merge(lp, postsolve, leader, v, ratio)
                if ratio:
                    break

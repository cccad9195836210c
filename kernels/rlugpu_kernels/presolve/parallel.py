"""Lines that are multiples of each other, in their costs too, become one."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.presolve.records import NO_LINK, PostsolveStack, WorkingLp
from rlugpu_kernels.presolve.steps import bound, merge, resting

_ALIKE = 1e-14
_MOST_PROBES = 8


@inlined
def _weight(v: int) -> float:
    hashed = (v * 2654435761) & 0x7FFFFFFF
    return 1.0 + (((hashed ^ (hashed >> 15)) * 1540483477) & 0x7FFFFFFF) / 2.0**31


@helper
def _fingerprint(lp: WorkingLp, v: int) -> int:
    """The same for all multiples of a line, but for bad luck in the rounding."""
    signed, size, link = 1.2345 * lp.cost[v], abs(lp.cost[v]), lp.head[v]
    while link != NO_LINK:
        weight, entry = _weight(int(lp.other[link])), lp.entry[link >> 1]
        signed, size = signed + weight * weight * entry, size + weight * abs(entry)
        link = lp.after[link]
    return int(abs(signed) / size * 2.0**36)


@helper
def _ratio(lp: WorkingLp, v: int, leader: int) -> float:
    """Of a line to another of its length; zero if they are not parallel."""
    entries, owners, link = lp.scratch[0], lp.scratch[1], lp.head[leader]
    while link != NO_LINK:
        entries[lp.other[link]], owners[lp.other[link]] = lp.entry[link >> 1], leader
        link = lp.after[link]
    link = lp.head[v]
    ratio = lp.entry[link >> 1] / entries[lp.other[link]]
    alike = abs(lp.cost[v] - ratio * lp.cost[leader]) <= _ALIKE * abs(lp.cost[v])
    while link != NO_LINK and alike:
        other, entry, link = lp.other[link], lp.entry[link >> 1], lp.after[link]
        alike = owners[other] == leader and abs(entry - ratio * entries[other]) <= _ALIKE * abs(
            entry
        )
    return ratio if alike else 0.0


@helper
def _keeps_vertices(lp: WorkingLp, host: int, guest: int, ratio: float) -> bool:
    """A free sum rests at zero, which must then be where its two parts can rest."""
    lower, upper = lp.lower[host], lp.upper[host]
    one, other = lp.lower[guest] * ratio, lp.upper[guest] * ratio
    least, most = min(one, other), max(one, other)
    is_free = lower + least == -inf and upper + most == inf
    return not is_free or resting(lower, upper)[1] + resting(least, most)[1] == 0.0


@helper
def merge_parallel(lp: WorkingLp, postsolve: PostsolveStack, first: int, last: int) -> None:
    """Among these variables, which are all rows or all columns."""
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

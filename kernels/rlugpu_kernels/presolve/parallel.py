"""Lines that are multiples of each other, in their costs too, become one."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.presolve.records import NO_LINK, Draft, Trail
from rlugpu_kernels.presolve.steps import bound, merge, resting

_ALIKE = 1e-14
_MOST_PROBES = 8


@inlined
def _weight(v: int) -> float:
    hashed = (v * 2654435761) & 0x7FFFFFFF
    return 1.0 + (((hashed ^ (hashed >> 15)) * 1540483477) & 0x7FFFFFFF) / 2.0**31


@helper
def _fingerprint(draft: Draft, v: int) -> int:
    """The same for all multiples of a line, but for bad luck in the rounding."""
    signed, size, link = 1.2345 * draft.cost[v], abs(draft.cost[v]), draft.head[v]
    while link != NO_LINK:
        weight, entry = _weight(int(draft.other[link])), draft.entry[link >> 1]
        signed, size = signed + weight * weight * entry, size + weight * abs(entry)
        link = draft.after[link]
    return int(abs(signed) / size * 2.0**36)


@helper
def _ratio(draft: Draft, v: int, leader: int) -> float:
    """Of a line to another of its length; zero if they are not parallel."""
    entries, owners, link = draft.scratch[0], draft.scratch[1], draft.head[leader]
    while link != NO_LINK:
        entries[draft.other[link]], owners[draft.other[link]] = draft.entry[link >> 1], leader
        link = draft.after[link]
    link = draft.head[v]
    ratio = draft.entry[link >> 1] / entries[draft.other[link]]
    alike = abs(draft.cost[v] - ratio * draft.cost[leader]) <= _ALIKE * abs(draft.cost[v])
    while link != NO_LINK and alike:
        other, entry, link = draft.other[link], draft.entry[link >> 1], draft.after[link]
        alike = owners[other] == leader and abs(entry - ratio * entries[other]) <= _ALIKE * abs(
            entry
        )
    return ratio if alike else 0.0


@helper
def _keeps_vertices(draft: Draft, host: int, guest: int, ratio: float) -> bool:
    """A free sum rests at zero, which must then be where its two parts can rest."""
    lower, upper = draft.lower[host], draft.upper[host]
    one, other = draft.lower[guest] * ratio, draft.upper[guest] * ratio
    least, most = min(one, other), max(one, other)
    is_free = lower + least == -inf and upper + most == inf
    return not is_free or resting(lower, upper)[1] + resting(least, most)[1] == 0.0


@helper
def merge_parallel(draft: Draft, trail: Trail, first: int, last: int) -> None:
    """Among these variables, which are all rows or all columns."""
    table, is_row = draft.table, first < draft.rows
    for place in range(table.size):
        table[place] = -1
    for v in range(draft.length.size):
        draft.scratch[1, v] = -1.0
    for v in range(first, last):
        if draft.length[v] <= is_row:
            continue
        key = _fingerprint(draft, v)
        draft.scratch[0, v] = key
        for probe in range(_MOST_PROBES):
            place = (key + probe) & (table.size - 1)
            leader = int(table[place])
            if leader < 0:
                table[place] = v
                break
            if draft.scratch[0, leader] == key and draft.length[leader] == draft.length[v]:
                ratio = _ratio(draft, v, leader)
                if ratio and is_row:
                    bound(draft, trail, v, leader, ratio)
                elif ratio and _keeps_vertices(draft, leader, v, ratio):
                    merge(draft, trail, leader, v, ratio)
                if ratio:
                    break

"""Changing the draft, and noting which lines are worth another look."""

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.presolve.records import (
    EFFORT,
    END,
    ENTRIES,
    GONE,
    KIND,
    NO_LINK,
    OTHER,
    OWN,
    QUEUED,
    REMOVED,
    WAITING,
    PostsolveStack,
    WorkingLp,
)

_CANCELLED = 1e-11  # of what was subtracted from an entry
_ROUNDED = 1e-14  # likewise for a bound or a cost, where rounding would skew the scales


@helper
def touch(lp: WorkingLp, v: int) -> None:
    """Its line or its bounds have changed."""
    if not lp.flags[v] & WAITING:
        lp.queue[lp.totals[QUEUED] % lp.queue.size] = v
        lp.totals[QUEUED] += 1
    lp.flags[v] = WAITING


@helper
def set_bounds(lp: WorkingLp, v: int, lower: float, upper: float) -> None:
    lp.lower[v], lp.upper[v], link = lower, upper, lp.head[v]
    lp.totals[EFFORT] += lp.length[v]
    touch(lp, v)
    while link != NO_LINK:
        touch(lp, int(lp.other[link]))
        link = lp.after[link]


@helper
def insert(lp: WorkingLp, i: int, j: int, entry: float) -> None:
    e = lp.totals[ENTRIES]
    lp.entry[e], lp.totals[ENTRIES] = entry, e + 1
    for link in range(2 * e, 2 * e + 2):
        v, first = (j, lp.head[j]) if link & 1 else (i, lp.head[i])
        lp.other[link], lp.after[link], lp.before[link] = i + j - v, first, NO_LINK
        if first != NO_LINK:
            lp.before[first] = link
        lp.head[v] = link
        lp.length[v] += 1


@helper
def erase(lp: WorkingLp, e: int) -> None:
    """A walk along either line can still go on from this entry."""
    for link in range(2 * e, 2 * e + 2):
        v, before, after = int(lp.other[link ^ 1]), lp.before[link], lp.after[link]
        if before == NO_LINK:
            lp.head[v] = after
        else:
            lp.after[before] = after
        if after != NO_LINK:
            lp.before[after] = before
        lp.length[v] -= 1
        touch(lp, v)


@helper
def find(lp: WorkingLp, i: int, j: int) -> int:
    """The link of the shorter line where the two cross, if they do."""
    v, wanted = (i, j) if lp.length[i] < lp.length[j] else (j, i)
    link = lp.head[v]
    lp.totals[EFFORT] += lp.length[v]
    while link != NO_LINK and lp.other[link] != wanted:
        link = lp.after[link]
    return int(link)


@helper
def add_to_entry(lp: WorkingLp, i: int, j: int, amount: float) -> None:
    link = find(lp, i, j)
    if link == NO_LINK:
        insert(lp, i, j, amount)
    elif abs(lp.entry[link >> 1] + amount) <= _CANCELLED * abs(amount):
        erase(lp, link >> 1)
    else:
        lp.entry[link >> 1] += amount


@inlined
def difference(value: float, amount: float, size: float) -> float:
    """Zero if it is only the rounding of terms of this size."""
    return 0.0 if abs(value - amount) <= _ROUNDED * size else value - amount


@helper
def shift_row(lp: WorkingLp, i: int, amount: float) -> None:
    lp.shifted[i] += abs(amount)
    lp.lower[i] = difference(lp.lower[i], amount, lp.shifted[i])
    lp.upper[i] = difference(lp.upper[i], amount, lp.shifted[i])


@helper
def record(postsolve: PostsolveStack, kind: int, own: int, other: int) -> int:
    step = postsolve.size[0] = postsolve.size[0] + 1
    postsolve.steps[step, KIND], postsolve.steps[step, OWN], postsolve.steps[step, OTHER] = (
        kind,
        own,
        other,
    )
    postsolve.steps[step, END] = postsolve.steps[step - 1, END]
    return step


@helper
def cut_out(lp: WorkingLp, postsolve: PostsolveStack, v: int) -> None:
    """Remove a variable, and keep its line as the terms of the last step."""
    link, end = lp.head[v], int(postsolve.steps[postsolve.size[0], END])
    while link != NO_LINK:
        postsolve.variables[end], postsolve.terms[end] = lp.other[link], lp.entry[link >> 1]
        erase(lp, link >> 1)
        link, end = lp.after[link], end + 1
    postsolve.steps[postsolve.size[0], END], lp.length[v] = end, GONE
    lp.totals[REMOVED] += 1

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
    Draft,
    Trail,
)

_CANCELLED = 1e-11  # of what was subtracted from an entry
_ROUNDED = 1e-14  # likewise for a bound or a cost, where rounding would skew the scales


@helper
def touch(draft: Draft, v: int) -> None:
    """Its line or its bounds have changed."""
    if not draft.flags[v] & WAITING:
        draft.queue[draft.totals[QUEUED] % draft.queue.size] = v
        draft.totals[QUEUED] += 1
    draft.flags[v] = WAITING


@helper
def set_bounds(draft: Draft, v: int, lower: float, upper: float) -> None:
    draft.lower[v], draft.upper[v], link = lower, upper, draft.head[v]
    draft.totals[EFFORT] += draft.length[v]
    touch(draft, v)
    while link != NO_LINK:
        touch(draft, int(draft.other[link]))
        link = draft.after[link]


@helper
def insert(draft: Draft, i: int, j: int, entry: float) -> None:
    e = draft.totals[ENTRIES]
    draft.entry[e], draft.totals[ENTRIES] = entry, e + 1
    for link in range(2 * e, 2 * e + 2):
        v, first = (j, draft.head[j]) if link & 1 else (i, draft.head[i])
        draft.other[link], draft.after[link], draft.before[link] = i + j - v, first, NO_LINK
        if first != NO_LINK:
            draft.before[first] = link
        draft.head[v] = link
        draft.length[v] += 1


@helper
def erase(draft: Draft, e: int) -> None:
    """A walk along either line can still go on from this entry."""
    for link in range(2 * e, 2 * e + 2):
        v, before, after = int(draft.other[link ^ 1]), draft.before[link], draft.after[link]
        if before == NO_LINK:
            draft.head[v] = after
        else:
            draft.after[before] = after
        if after != NO_LINK:
            draft.before[after] = before
        draft.length[v] -= 1
        touch(draft, v)


@helper
def find(draft: Draft, i: int, j: int) -> int:
    """The link of the shorter line where the two cross, if they do."""
    v, wanted = (i, j) if draft.length[i] < draft.length[j] else (j, i)
    link = draft.head[v]
    draft.totals[EFFORT] += draft.length[v]
    while link != NO_LINK and draft.other[link] != wanted:
        link = draft.after[link]
    return int(link)


@helper
def add_to_entry(draft: Draft, i: int, j: int, amount: float) -> None:
    link = find(draft, i, j)
    if link == NO_LINK:
        insert(draft, i, j, amount)
    elif abs(draft.entry[link >> 1] + amount) <= _CANCELLED * abs(amount):
        erase(draft, link >> 1)
    else:
        draft.entry[link >> 1] += amount


@inlined
def difference(value: float, amount: float, size: float) -> float:
    """Zero if it is only the rounding of terms of this size."""
    return 0.0 if abs(value - amount) <= _ROUNDED * size else value - amount


@helper
def shift_row(draft: Draft, i: int, amount: float) -> None:
    draft.shifted[i] += abs(amount)
    draft.lower[i] = difference(draft.lower[i], amount, draft.shifted[i])
    draft.upper[i] = difference(draft.upper[i], amount, draft.shifted[i])


@helper
def record(trail: Trail, kind: int, own: int, other: int) -> int:
    step = trail.size[0] = trail.size[0] + 1
    trail.steps[step, KIND], trail.steps[step, OWN], trail.steps[step, OTHER] = kind, own, other
    trail.steps[step, END] = trail.steps[step - 1, END]
    return step


@helper
def cut_out(draft: Draft, trail: Trail, v: int) -> None:
    """Remove a variable, and keep its line as the terms of the last step."""
    link, end = draft.head[v], int(trail.steps[trail.size[0], END])
    while link != NO_LINK:
        trail.variables[end], trail.terms[end] = draft.other[link], draft.entry[link >> 1]
        erase(draft, link >> 1)
        link, end = draft.after[link], end + 1
    trail.steps[trail.size[0], END], draft.length[v] = end, GONE
    draft.totals[REMOVED] += 1

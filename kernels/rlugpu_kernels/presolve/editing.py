"""Editing the working LP, and queuing the rows and columns that are worth another look."""

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.presolve import records as rec
from rlugpu_kernels.presolve.records import PostsolveStack, WorkingLp

_CANCELLED = 1e-11  # an entry this small, relative to what was just added to it, is zero
_ROUNDED = 1e-14  # the same for a bound or a cost, where round-off would skew the scales


@helper
def touch(lp: WorkingLp, v: int) -> None:
    """Queue a variable whose entries or bounds have changed, and mark its activity out of date."""
    if not lp.flags[v] & rec.WAITING:
        lp.queue[lp.totals[rec.QUEUED] % lp.queue.size] = v
        lp.totals[rec.QUEUED] += 1
    lp.flags[v] = rec.WAITING


@helper
def set_bounds(lp: WorkingLp, v: int, lower: float, upper: float) -> None:
    lp.lower[v], lp.upper[v], link = lower, upper, lp.head[v]
    lp.totals[rec.EFFORT] += lp.length[v]
    touch(lp, v)
    while link != rec.NO_LINK:
        touch(lp, int(lp.other[link]))
        link = lp.after[link]


@helper
def insert(lp: WorkingLp, i: int, j: int, entry: float) -> None:
    e = lp.totals[rec.ENTRIES]
    lp.entry[e], lp.totals[rec.ENTRIES] = entry, e + 1
    for link in range(2 * e, 2 * e + 2):
        v, first = (j, lp.head[j]) if link & 1 else (i, lp.head[i])
        lp.other[link], lp.after[link], lp.before[link] = i + j - v, first, rec.NO_LINK
        if first != rec.NO_LINK:
            lp.before[first] = link
        lp.head[v] = link
        lp.length[v] += 1


@helper
def erase(lp: WorkingLp, e: int) -> None:
    """Unlink entry ``e``. It keeps its own links, so a walk along either line can go on."""
    for link in range(2 * e, 2 * e + 2):
        v, before, after = int(lp.other[link ^ 1]), lp.before[link], lp.after[link]
        if before == rec.NO_LINK:
            lp.head[v] = after
        else:
            lp.after[before] = after
        if after != rec.NO_LINK:
            lp.before[after] = before
        lp.length[v] -= 1
        touch(lp, v)


@helper
def find(lp: WorkingLp, i: int, j: int) -> int:
    """The link of entry (i, j) in the shorter of its two lines, or NO_LINK."""
    v, wanted = (i, j) if lp.length[i] < lp.length[j] else (j, i)
    link = lp.head[v]
    lp.totals[rec.EFFORT] += lp.length[v]
    while link != rec.NO_LINK and lp.other[link] != wanted:
        link = lp.after[link]
    return int(link)


@helper
def add_to_entry(lp: WorkingLp, i: int, j: int, amount: float) -> None:
    link = find(lp, i, j)
    if link == rec.NO_LINK:
        insert(lp, i, j, amount)
    elif abs(lp.entry[link >> 1] + amount) <= _CANCELLED * abs(amount):
        erase(lp, link >> 1)
    else:
        lp.entry[link >> 1] += amount


@inlined
def difference(value: float, amount: float, magnitude: float) -> float:
    """``value - amount``, or zero if that is only the round-off of terms of this ``magnitude``."""
    return 0.0 if abs(value - amount) <= _ROUNDED * magnitude else value - amount


@helper
def shift_row(lp: WorkingLp, i: int, amount: float) -> None:
    lp.shifted[i] += abs(amount)
    lp.lower[i] = difference(lp.lower[i], amount, lp.shifted[i])
    lp.upper[i] = difference(lp.upper[i], amount, lp.shifted[i])


@helper
def push_step(postsolve: PostsolveStack, kind: int, own: int, other: int) -> int:
    step = postsolve.size[0] = postsolve.size[0] + 1
    steps = postsolve.steps
    steps[step, rec.KIND], steps[step, rec.OWN], steps[step, rec.OTHER] = kind, own, other
    steps[step, rec.END] = steps[step - 1, rec.END]
    return step


@helper
def cut_out(lp: WorkingLp, postsolve: PostsolveStack, v: int) -> None:
    """Remove a variable, and keep its line as the terms of the last step."""
    link, end = lp.head[v], int(postsolve.steps[postsolve.size[0], rec.END])
    while link != rec.NO_LINK:
        postsolve.variables[end], postsolve.terms[end] = lp.other[link], lp.entry[link >> 1]
        erase(lp, link >> 1)
        link, end = lp.after[link], end + 1
    postsolve.steps[postsolve.size[0], rec.END], lp.length[v] = end, rec.GONE
    lp.totals[rec.REMOVED] += 1

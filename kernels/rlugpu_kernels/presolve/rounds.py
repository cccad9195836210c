"""Loading a problem, reducing it in rounds, reading it out, and carrying a solution back."""

from rlugpu_kernels.jit.compiler import fixed_kernel, helper
from rlugpu_kernels.layout import Floats, Integers
from rlugpu_kernels.presolve.columns import reduce_column
from rlugpu_kernels.presolve.dominance import fix_dominated
from rlugpu_kernels.presolve.editing import insert, touch
from rlugpu_kernels.presolve.parallel import merge_parallel
from rlugpu_kernels.presolve.records import (
    BOUND,
    DROP,
    EFFORT,
    ENTRIES,
    FIX,
    GONE,
    KIND,
    NO_LINK,
    QUEUED,
    SERVED,
    SUBSTITUTE,
    WAITING,
    Counts,
    Point,
    PostsolveStack,
    WorkingLp,
)
from rlugpu_kernels.presolve.rows import reduce_row
from rlugpu_kernels.presolve.steps import (
    undo_bound,
    undo_drop,
    undo_fix,
    undo_merge,
    undo_substitute,
)

_MOST_PASSES = 30  # a round's effort: each change in a long line would have it all read again


@helper
def _serve_queue(lp: WorkingLp, postsolve: PostsolveStack, most_fill: int) -> None:
    totals = lp.totals
    limit = totals[EFFORT] + _MOST_PASSES * (totals[ENTRIES] + lp.length.size)
    while totals[SERVED] < totals[QUEUED] and totals[EFFORT] < limit:
        if totals[ENTRIES] + 2 * lp.length.size + max(most_fill, 0) + 4 > lp.entry.size:
            return  # a substitution might not fit
        v = int(lp.queue[totals[SERVED] % lp.queue.size])
        totals[SERVED] += 1
        lp.flags[v] &= ~WAITING
        if lp.length[v] != GONE and v < lp.rows:
            reduce_row(lp, postsolve, v)
        elif lp.length[v] != GONE:
            reduce_column(lp, postsolve, v, most_fill)


@fixed_kernel
def load(lp: WorkingLp, starts: Integers, columns: Counts, entries: Floats, scales: Floats) -> None:
    """From a matrix by rows, with a scale for each variable."""
    for i in range(lp.rows - 1, -1, -1):
        for k in range(starts[i + 1] - 1, starts[i] - 1, -1):
            j = lp.rows + columns[k]
            if entries[k] * scales[i] * scales[j] != 0.0:
                insert(lp, i, j, entries[k] * scales[i] * scales[j])


@fixed_kernel
def reduce(lp: WorkingLp, postsolve: PostsolveStack, most_fill: int) -> None:
    """One round. A substitution may add ``most_fill`` nonzeros.

    The trail needs two steps for each variable, and a term for each entry that the draft can hold.
    """
    for v in range(lp.length.size):
        if lp.length[v] != GONE:
            touch(lp, v)
    for search in range(4):
        if search == 1:
            fix_dominated(lp, postsolve)
        elif search > 1:
            first, last = (0, lp.rows) if search == 2 else (lp.rows, lp.length.size)
            merge_parallel(lp, postsolve, first, last)
        _serve_queue(lp, postsolve, most_fill)


@fixed_kernel
def read_out(
    lp: WorkingLp, kept: Integers, starts: Integers, columns: Counts, entries: Floats
) -> None:
    """The matrix of the ``kept`` variables by rows, in order."""
    rows, place = starts.size - 1, lp.queue
    starts[0] = 0
    for i in range(rows):
        place[kept[i]], starts[i + 1] = starts[i], starts[i] + lp.length[kept[i]]
    for j in range(kept.size - rows):
        link = lp.head[kept[rows + j]]
        while link != NO_LINK:
            at = place[lp.other[link]]
            columns[at], entries[at], place[lp.other[link]] = j, lp.entry[link >> 1], at + 1
            link = lp.after[link]


@fixed_kernel
def undo(postsolve: PostsolveStack, point: Point) -> None:
    for step in range(postsolve.size[0], 0, -1):
        kind = postsolve.steps[step, KIND]
        if kind == FIX:
            undo_fix(postsolve, step, point)
        elif kind == DROP:
            undo_drop(postsolve, step, point)
        elif kind == BOUND:
            undo_bound(postsolve, step, point)
        elif kind == SUBSTITUTE:
            undo_substitute(postsolve, step, point)
        else:
            undo_merge(postsolve, step, point)

"""Loading a problem, reducing it in rounds, reading it out, and carrying a solution back."""

from rlugpu_kernels.jit.compiler import fixed_kernel, helper
from rlugpu_kernels.layout import Floats, Integers
from rlugpu_kernels.presolve import records as rec
from rlugpu_kernels.presolve import steps
from rlugpu_kernels.presolve.columns import reduce_column
from rlugpu_kernels.presolve.dominance import fix_dominated
from rlugpu_kernels.presolve.editing import insert, touch
from rlugpu_kernels.presolve.parallel import merge_parallel
from rlugpu_kernels.presolve.records import Counts, Point, PostsolveStack, WorkingLp
from rlugpu_kernels.presolve.rows import reduce_row

# Serving the queue may cost this many passes over the LP. Without a limit, each change in a long
# row or column would have all of it read again.
_MOST_PASSES = 30


@helper
def _serve_queue(lp: WorkingLp, postsolve: PostsolveStack, most_fill: int) -> None:
    totals = lp.totals
    limit = totals[rec.EFFORT] + _MOST_PASSES * (totals[rec.ENTRIES] + lp.length.size)
    while totals[rec.SERVED] < totals[rec.QUEUED] and totals[rec.EFFORT] < limit:
        if totals[rec.ENTRIES] + 2 * lp.length.size + max(most_fill, 0) + 4 > lp.entry.size:
            return  # a substitution might not fit
        v = int(lp.queue[totals[rec.SERVED] % lp.queue.size])
        totals[rec.SERVED] += 1
        lp.flags[v] &= ~rec.WAITING
        if lp.length[v] != rec.GONE and v < lp.rows:
            reduce_row(lp, postsolve, v)
        elif lp.length[v] != rec.GONE:
            reduce_column(lp, postsolve, v, most_fill)


@fixed_kernel
def load(lp: WorkingLp, starts: Integers, columns: Counts, entries: Floats, scales: Floats) -> None:
    """Fill the working LP from a CSR matrix, with a scale for each variable."""
    for i in range(lp.rows - 1, -1, -1):
        for k in range(starts[i + 1] - 1, starts[i] - 1, -1):
            j = lp.rows + columns[k]
            if entries[k] * scales[i] * scales[j] != 0.0:
                insert(lp, i, j, entries[k] * scales[i] * scales[j])


@fixed_kernel
def reduce(lp: WorkingLp, postsolve: PostsolveStack, most_fill: int) -> None:
    """Make one round of reductions. A substitution may add ``most_fill`` nonzeros.

    ``postsolve`` needs two steps for each variable, and a term for each entry that ``lp`` can hold.
    """
    for v in range(lp.length.size):
        if lp.length[v] != rec.GONE:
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
    """Write the matrix of the ``kept`` variables as CSR, with sorted indices."""
    rows, place = starts.size - 1, lp.queue
    starts[0] = 0
    for i in range(rows):
        place[kept[i]], starts[i + 1] = starts[i], starts[i] + lp.length[kept[i]]
    for j in range(kept.size - rows):
        link = lp.head[kept[rows + j]]
        while link != rec.NO_LINK:
            at = place[lp.other[link]]
            columns[at], entries[at], place[lp.other[link]] = j, lp.entry[link >> 1], at + 1
            link = lp.after[link]


@fixed_kernel
def undo(postsolve: PostsolveStack, point: Point) -> None:
    for step in range(postsolve.size[0], 0, -1):
        kind = postsolve.steps[step, rec.KIND]
        if kind == rec.FIX:
            steps.undo_fix(postsolve, step, point)
        elif kind == rec.DROP:
            steps.undo_drop(postsolve, step, point)
        elif kind == rec.BOUND:
            steps.undo_bound(postsolve, step, point)
        elif kind == rec.SUBSTITUTE:
            steps.undo_substitute(postsolve, step, point)
        else:
            steps.undo_merge(postsolve, step, point)

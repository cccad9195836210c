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
    Draft,
    Point,
    Trail,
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
def _serve_queue(draft: Draft, trail: Trail, most_fill: int) -> None:
    totals = draft.totals
    limit = totals[EFFORT] + _MOST_PASSES * (totals[ENTRIES] + draft.length.size)
    while totals[SERVED] < totals[QUEUED] and totals[EFFORT] < limit:
        if totals[ENTRIES] + 2 * draft.length.size + max(most_fill, 0) + 4 > draft.entry.size:
            return  # a substitution might not fit
        v = int(draft.queue[totals[SERVED] % draft.queue.size])
        totals[SERVED] += 1
        draft.flags[v] &= ~WAITING
        if draft.length[v] != GONE and v < draft.rows:
            reduce_row(draft, trail, v)
        elif draft.length[v] != GONE:
            reduce_column(draft, trail, v, most_fill)


@fixed_kernel
def load(draft: Draft, starts: Integers, columns: Counts, entries: Floats, scales: Floats) -> None:
    """From a matrix by rows, with a scale for each variable."""
    for i in range(draft.rows - 1, -1, -1):
        for k in range(starts[i + 1] - 1, starts[i] - 1, -1):
            j = draft.rows + columns[k]
            if entries[k] * scales[i] * scales[j] != 0.0:
                insert(draft, i, j, entries[k] * scales[i] * scales[j])


@fixed_kernel
def reduce(draft: Draft, trail: Trail, most_fill: int) -> None:
    """One round. A substitution may add ``most_fill`` nonzeros.

    The trail needs two steps for each variable, and a term for each entry that the draft can hold.
    """
    for v in range(draft.length.size):
        if draft.length[v] != GONE:
            touch(draft, v)
    for search in range(4):
        if search == 1:
            fix_dominated(draft, trail)
        elif search > 1:
            first, last = (0, draft.rows) if search == 2 else (draft.rows, draft.length.size)
            merge_parallel(draft, trail, first, last)
        _serve_queue(draft, trail, most_fill)


@fixed_kernel
def read_out(
    draft: Draft, kept: Integers, starts: Integers, columns: Counts, entries: Floats
) -> None:
    """The matrix of the ``kept`` variables by rows, in order."""
    rows, place = starts.size - 1, draft.queue
    starts[0] = 0
    for i in range(rows):
        place[kept[i]], starts[i + 1] = starts[i], starts[i] + draft.length[kept[i]]
    for j in range(kept.size - rows):
        link = draft.head[kept[rows + j]]
        while link != NO_LINK:
            at = place[draft.other[link]]
            columns[at], entries[at], place[draft.other[link]] = j, draft.entry[link >> 1], at + 1
            link = draft.after[link]


@fixed_kernel
def undo(trail: Trail, point: Point) -> None:
    for step in range(trail.size[0], 0, -1):
        kind = trail.steps[step, KIND]
        if kind == FIX:
            undo_fix(trail, step, point)
        elif kind == DROP:
            undo_drop(trail, step, point)
        elif kind == BOUND:
            undo_bound(trail, step, point)
        elif kind == SUBSTITUTE:
            undo_substitute(trail, step, point)
        else:
            undo_merge(trail, step, point)

"""The reductions of one row: redundant, singleton and forcing rows, and doubleton equations."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.presolve import records as rec
from rlugpu_kernels.presolve.editing import set_bounds
from rlugpu_kernels.presolve.records import PostsolveStack, WorkingLp
from rlugpu_kernels.presolve.steps import bound, drop, substitute

LEAST_PIVOT = 0.01  # relative to the largest entry in its row
_HUGE = 1e9  # a term that would swamp the others counts as infinite


@inlined
def term_bounds(lp: WorkingLp, j: int, entry: float) -> tuple[float, float, bool, bool]:
    """The bounds of ``entry * x[j]``, with 0 for an infinite one, and whether each is infinite."""
    one, other = entry * lp.lower[j], entry * lp.upper[j]
    least, most = (one, other) if entry > 0.0 else (other, one)
    below, above = abs(least) > _HUGE, abs(most) > _HUGE
    return 0.0 if below else least, 0.0 if above else most, below, above


@helper
def measure(lp: WorkingLp, i: int) -> None:
    """Compute the range of a row's activity from the bounds of its columns."""
    least = most = below = above = 0.0
    link, activity = lp.head[i], lp.activity
    while link != rec.NO_LINK:
        term = term_bounds(lp, int(lp.other[link]), lp.entry[link >> 1])
        least, most = least + term[0], most + term[1]
        below, above = below + term[2], above + term[3]
        link = lp.after[link]
    activity[i, rec.LEAST], activity[i, rec.UNBOUNDED_BELOW] = least, below
    activity[i, rec.MOST], activity[i, rec.UNBOUNDED_ABOVE] = most, above
    lp.flags[i] |= rec.MEASURED
    lp.totals[rec.EFFORT] += lp.length[i]


@helper
def _substitute_doubleton(lp: WorkingLp, postsolve: PostsolveStack, i: int) -> None:
    """Substitute out the shorter column, for least fill, unless its entry is too small a pivot."""
    one, other = lp.head[i], lp.after[lp.head[i]]
    ratio = abs(lp.entry[other >> 1] / lp.entry[one >> 1])
    longer = lp.length[lp.other[one]] - lp.length[lp.other[other]]
    is_better = longer > 0 or (longer == 0 and ratio > 1.0)
    link = other if LEAST_PIVOT * ratio > 1.0 or (is_better and ratio >= LEAST_PIVOT) else one
    substitute(lp, postsolve, i, int(lp.other[link]), lp.entry[link >> 1])


@helper
def reduce_row(lp: WorkingLp, postsolve: PostsolveStack, i: int) -> None:
    """Apply the first reduction that fits. An infeasible row stays, for the simplex to prove."""
    measure(lp, i)
    lower, upper, link = lp.lower[i], lp.upper[i], lp.head[i]
    least = -inf if lp.activity[i, rec.UNBOUNDED_BELOW] else lp.activity[i, rec.LEAST]
    most = inf if lp.activity[i, rec.UNBOUNDED_ABOVE] else lp.activity[i, rec.MOST]
    lower_implied, upper_implied = least >= lower - rec.TOLERANCE, most <= upper + rec.TOLERANCE
    if lower_implied and upper_implied:
        drop(lp, postsolve, i, 0)
    elif lp.length[i] == 1:
        bound(lp, postsolve, i, int(lp.other[link]), lp.entry[link >> 1])
    elif abs(most - lower) <= rec.TOLERANCE or abs(least - upper) <= rec.TOLERANCE:
        drop(lp, postsolve, i, 1 if abs(most - lower) <= rec.TOLERANCE else -1)
    elif lower == upper:
        if lp.length[i] == 2:
            _substitute_doubleton(lp, postsolve, i)
    elif (lower_implied and lower > -inf) or (upper_implied and upper < inf):
        set_bounds(lp, i, -inf if lower_implied else lower, inf if upper_implied else upper)

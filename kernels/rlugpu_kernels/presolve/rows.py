"""The reductions that a look at one row finds."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined
from rlugpu_kernels.presolve.editing import set_bounds
from rlugpu_kernels.presolve.records import (
    EFFORT,
    LEAST,
    MEASURED,
    MOST,
    NO_LINK,
    TOLERANCE,
    UNBOUNDED_ABOVE,
    UNBOUNDED_BELOW,
    PostsolveStack,
    WorkingLp,
)
from rlugpu_kernels.presolve.steps import bound, drop, substitute

LEAST_PIVOT = 0.01  # of the largest entry in its row
_HUGE = 1e9  # a term that would swamp the others counts as infinite


@inlined
def extremes(lp: WorkingLp, j: int, entry: float) -> tuple[float, float, bool, bool]:
    """A term's least and most, each zero if it counts as infinite, and whether each does."""
    one, other = entry * lp.lower[j], entry * lp.upper[j]
    least, most = (one, other) if entry > 0.0 else (other, one)
    below, above = abs(least) > _HUGE, abs(most) > _HUGE
    return 0.0 if below else least, 0.0 if above else most, below, above


@helper
def measure(lp: WorkingLp, i: int) -> None:
    """The range of a row's activity within the bounds of its columns."""
    least = most = below = above = 0.0
    link, activity = lp.head[i], lp.activity
    while link != NO_LINK:
        term = extremes(lp, int(lp.other[link]), lp.entry[link >> 1])
        least, most, below, above = (
            least + term[0],
            most + term[1],
            below + term[2],
            above + term[3],
        )
        link = lp.after[link]
    activity[i, LEAST], activity[i, UNBOUNDED_BELOW] = least, below
    activity[i, MOST], activity[i, UNBOUNDED_ABOVE] = most, above
    lp.flags[i] |= MEASURED
    lp.totals[EFFORT] += lp.length[i]


@helper
def _substitute_doubleton(lp: WorkingLp, postsolve: PostsolveStack, i: int) -> None:
    """The shorter column goes, which makes the least fill. Its bounds then pass to the other."""
    one, other = lp.head[i], lp.after[lp.head[i]]
    ratio = abs(lp.entry[other >> 1] / lp.entry[one >> 1])
    longer = lp.length[lp.other[one]] - lp.length[lp.other[other]]
    is_better = longer > 0 or (longer == 0 and ratio > 1.0)
    link = other if LEAST_PIVOT * ratio > 1.0 or (is_better and ratio >= LEAST_PIVOT) else one
    substitute(lp, postsolve, i, int(lp.other[link]), lp.entry[link >> 1])


@helper
def reduce_row(lp: WorkingLp, postsolve: PostsolveStack, i: int) -> None:
    """A row that cannot be met stays, for the simplex to prove that."""
    measure(lp, i)
    lower, upper, link = lp.lower[i], lp.upper[i], lp.head[i]
    least = -inf if lp.activity[i, UNBOUNDED_BELOW] else lp.activity[i, LEAST]
    most = inf if lp.activity[i, UNBOUNDED_ABOVE] else lp.activity[i, MOST]
    idle_lower, idle_upper = least >= lower - TOLERANCE, most <= upper + TOLERANCE
    if idle_lower and idle_upper:
        drop(lp, postsolve, i, 0)
    elif lp.length[i] == 1:
        bound(lp, postsolve, i, int(lp.other[link]), lp.entry[link >> 1])
    elif abs(most - lower) <= TOLERANCE or abs(least - upper) <= TOLERANCE:
        drop(lp, postsolve, i, 1 if abs(most - lower) <= TOLERANCE else -1)
    elif lower == upper:
        if lp.length[i] == 2:
            _substitute_doubleton(lp, postsolve, i)
    elif (idle_lower and lower > -inf) or (idle_upper and upper < inf):
        set_bounds(lp, i, -inf if idle_lower else lower, inf if idle_upper else upper)

"""The reductions of one column: fixed, dominated, slack and implied-free columns."""

from math import inf

from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.layout import AT_LOWER, AT_UPPER
from rlugpu_kernels.presolve import records as rec
from rlugpu_kernels.presolve.records import PostsolveStack, WorkingLp
from rlugpu_kernels.presolve.rows import LEAST_PIVOT, measure, term_bounds
from rlugpu_kernels.presolve.steps import BY_ITS_DUAL, fix, merge, nearest_bound, substitute

_LONG_ROW = 50  # a longer row's activity is not recomputed for the sake of one column


@helper
def _is_implied_free(lp: WorkingLp, j: int) -> bool:
    """Whether column j's rows, with the bounds of their other columns, imply j's bounds."""
    lower, upper, link, activity = -inf, inf, lp.head[j], lp.activity
    while link != rec.NO_LINK:
        i, entry, link = int(lp.other[link]), lp.entry[link >> 1], lp.after[link]
        if not lp.flags[i] & rec.MEASURED:
            if lp.length[i] > _LONG_ROW:
                continue
            measure(lp, i)
        least, most, below, above = term_bounds(lp, j, entry)
        rest_has_least = activity[i, rec.UNBOUNDED_BELOW] == below
        rest_has_most = activity[i, rec.UNBOUNDED_ABOVE] == above
        least = activity[i, rec.LEAST] - least if rest_has_least else -inf
        most = activity[i, rec.MOST] - most if rest_has_most else inf
        one, other = (lp.lower[i] - most) / entry, (lp.upper[i] - least) / entry
        lower, upper = max(lower, min(one, other)), min(upper, max(one, other))
    return lower >= lp.lower[j] - rec.TOLERANCE and upper <= lp.upper[j] + rec.TOLERANCE


@helper
def _is_stable_pivot(lp: WorkingLp, i: int, magnitude: float) -> bool:
    link = lp.head[i]
    lp.totals[rec.EFFORT] += lp.length[i]
    while link != rec.NO_LINK and LEAST_PIVOT * abs(lp.entry[link >> 1]) <= magnitude:
        link = lp.after[link]
    return link == rec.NO_LINK


@helper
def _substitute_if_free(lp: WorkingLp, postsolve: PostsolveStack, j: int, most_fill: int) -> None:
    """Substitute an implied-free column out by its shortest equation, within ``most_fill``."""
    link, chosen, height, is_free = lp.head[j], rec.NO_LINK, lp.length[j], False
    while link != rec.NO_LINK:
        i = int(lp.other[link])
        fill = (height - 2) * (lp.length[i] - 2) - 2
        if lp.lower[i] == lp.upper[i] and fill <= most_fill:
            is_free = is_free or _is_implied_free(lp, j)
            if not is_free:
                return
            if _is_stable_pivot(lp, i, abs(lp.entry[link >> 1])):
                chosen, most_fill = int(link), fill - 1
        link = lp.after[link]
    if chosen != rec.NO_LINK:
        lp.lower[j], lp.upper[j] = -inf, inf
        substitute(lp, postsolve, int(lp.other[chosen]), j, lp.entry[chosen >> 1])


@helper
def reduce_column(lp: WorkingLp, postsolve: PostsolveStack, j: int, most_fill: int) -> None:
    """Apply the first reduction that fits. An unbounded column stays, for the simplex's ray."""
    lower, upper, cost, link = lp.lower[j], lp.upper[j], lp.cost[j], lp.head[j]
    may_fall, may_rise = cost >= 0.0, cost <= 0.0  # without harm to the objective or to any row
    while link != rec.NO_LINK and (may_fall or may_rise):
        i, entry, link = lp.other[link], lp.entry[link >> 1], lp.after[link]
        may_fall &= abs(lp.lower[i] if entry > 0.0 else lp.upper[i]) == inf
        may_rise &= abs(lp.upper[i] if entry > 0.0 else lp.lower[i]) == inf
    link = lp.head[j]
    lp.totals[rec.EFFORT] += lp.length[j]
    if lower == upper:
        fix(lp, postsolve, j, BY_ITS_DUAL)
    elif may_fall and may_rise:
        fix(lp, postsolve, j, nearest_bound(lower, upper)[0])
    elif (may_fall and lower > -inf) or (may_rise and upper < inf):
        fix(lp, postsolve, j, AT_LOWER if may_fall else AT_UPPER)
    elif lp.length[j] == 1 and cost == 0.0:  # a slack, which only widens its row
        merge(lp, postsolve, int(lp.other[link]), j, -lp.entry[link >> 1])
    else:
        _substitute_if_free(lp, postsolve, j, most_fill)

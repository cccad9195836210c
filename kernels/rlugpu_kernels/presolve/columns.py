"""The reductions that a look at one column finds."""

from math import inf

from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.layout import AT_LOWER, AT_UPPER
from rlugpu_kernels.presolve.records import (
    EFFORT,
    LEAST,
    MEASURED,
    MOST,
    NO_LINK,
    TOLERANCE,
    UNBOUNDED_ABOVE,
    UNBOUNDED_BELOW,
    Draft,
    Trail,
)
from rlugpu_kernels.presolve.rows import LEAST_PIVOT, extremes, measure
from rlugpu_kernels.presolve.steps import BY_ITS_DUAL, fix, merge, resting, substitute

_LONG_ROW = 50  # a longer one is not measured again for the sake of one column


@helper
def _is_implied_free(draft: Draft, j: int) -> bool:
    """Whether its rows, with the bounds of their other columns, keep it within its own."""
    lower, upper, link, activity = -inf, inf, draft.head[j], draft.activity
    while link != NO_LINK:
        i, entry, link = int(draft.other[link]), draft.entry[link >> 1], draft.after[link]
        if not draft.flags[i] & MEASURED:
            if draft.length[i] > _LONG_ROW:
                continue
            measure(draft, i)
        least, most, below, above = extremes(draft, j, entry)
        least = activity[i, LEAST] - least if activity[i, UNBOUNDED_BELOW] == below else -inf
        most = activity[i, MOST] - most if activity[i, UNBOUNDED_ABOVE] == above else inf
        one, other = (draft.lower[i] - most) / entry, (draft.upper[i] - least) / entry
        lower, upper = max(lower, min(one, other)), min(upper, max(one, other))
    return lower >= draft.lower[j] - TOLERANCE and upper <= draft.upper[j] + TOLERANCE


@helper
def _is_sound_pivot(draft: Draft, i: int, size: float) -> bool:
    link = draft.head[i]
    draft.totals[EFFORT] += draft.length[i]
    while link != NO_LINK and LEAST_PIVOT * abs(draft.entry[link >> 1]) <= size:
        link = draft.after[link]
    return link == NO_LINK


@helper
def _substitute_if_free(draft: Draft, trail: Trail, j: int, most_fill: int) -> None:
    """It leaves with its shortest equation, if that adds few enough nonzeros."""
    link, chosen, height, is_free = draft.head[j], NO_LINK, draft.length[j], False
    while link != NO_LINK:
        i = int(draft.other[link])
        fill = (height - 2) * (draft.length[i] - 2) - 2
        if draft.lower[i] == draft.upper[i] and fill <= most_fill:
            is_free = is_free or _is_implied_free(draft, j)
            if not is_free:
                return
            if _is_sound_pivot(draft, i, abs(draft.entry[link >> 1])):
                chosen, most_fill = int(link), fill - 1
        link = draft.after[link]
    if chosen != NO_LINK:
        draft.lower[j], draft.upper[j] = -inf, inf
        substitute(draft, trail, int(draft.other[chosen]), j, draft.entry[chosen >> 1])


@helper
def reduce_column(draft: Draft, trail: Trail, j: int, most_fill: int) -> None:
    """A column that improves the objective without end stays, for the simplex to find its ray."""
    lower, upper, cost, link = draft.lower[j], draft.upper[j], draft.cost[j], draft.head[j]
    may_fall, may_rise = cost >= 0.0, cost <= 0.0  # without harm to the objective or to any row
    while link != NO_LINK and (may_fall or may_rise):
        i, entry, link = draft.other[link], draft.entry[link >> 1], draft.after[link]
        may_fall &= abs(draft.lower[i] if entry > 0.0 else draft.upper[i]) == inf
        may_rise &= abs(draft.upper[i] if entry > 0.0 else draft.lower[i]) == inf
    link = draft.head[j]
    draft.totals[EFFORT] += draft.length[j]
    if lower == upper:
        fix(draft, trail, j, BY_ITS_DUAL)
    elif may_fall and may_rise:
        fix(draft, trail, j, resting(lower, upper)[0])
    elif (may_fall and lower > -inf) or (may_rise and upper < inf):
        fix(draft, trail, j, AT_LOWER if may_fall else AT_UPPER)
    elif draft.length[j] == 1 and cost == 0.0:  # a slack, which only widens its row
        merge(draft, trail, int(draft.other[link]), j, -draft.entry[link >> 1])
    else:
        _substitute_if_free(draft, trail, j, most_fill)

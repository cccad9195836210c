"""A variable whose dual has the same sign in every solution of the dual problem is at a bound."""

from math import inf

from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.layout import AT_LOWER, AT_UPPER
from rlugpu_kernels.presolve.editing import set_bounds
from rlugpu_kernels.presolve.records import NO_LINK, Draft, Trail
from rlugpu_kernels.presolve.steps import fix

_MARGIN = 1e-7


@helper
def _bound_the_duals(draft: Draft) -> bool:
    """By each row's sides, and by its one-sided singleton columns. False if those clash."""
    least, most = draft.scratch[0], draft.scratch[1]
    for i in range(draft.rows):
        least[i], most[i] = (
            -inf if draft.upper[i] < inf else 0.0,
            inf if draft.lower[i] > -inf else 0.0,
        )
    for j in range(draft.rows, draft.length.size):
        if draft.length[j] == 1:
            i, entry = draft.other[draft.head[j]], draft.entry[draft.head[j] >> 1]
            if abs(draft.upper[j] if entry > 0.0 else draft.lower[j]) == inf:
                most[i] = min(most[i], draft.cost[j] / entry)
            if abs(draft.lower[j] if entry > 0.0 else draft.upper[j]) == inf:
                least[i] = max(least[i], draft.cost[j] / entry)
            if least[i] > most[i]:
                return False
    return True


@helper
def fix_dominated(draft: Draft, trail: Trail) -> None:
    if not _bound_the_duals(draft):
        return
    least, most = draft.scratch[0], draft.scratch[1]
    for j in range(draft.rows, draft.length.size):
        low, high, link = draft.cost[j], draft.cost[j], draft.head[j]
        while link != NO_LINK and (low > -inf or high < inf):
            i, entry, link = draft.other[link], draft.entry[link >> 1], draft.after[link]
            low -= entry * (most[i] if entry > 0.0 else least[i])
            high -= entry * (least[i] if entry > 0.0 else most[i])
        down, up = low > _MARGIN and draft.lower[j] > -inf, high < -_MARGIN and draft.upper[j] < inf
        if draft.length[j] > 0 and (down or up):
            fix(draft, trail, j, AT_LOWER if down else AT_UPPER)
    for i in range(draft.rows):
        is_open = draft.length[i] > 0 and draft.lower[i] < draft.upper[i]
        if is_open and (least[i] > _MARGIN or most[i] < -_MARGIN):
            side = draft.lower[i] if least[i] > _MARGIN else draft.upper[i]
            set_bounds(draft, i, side, side)

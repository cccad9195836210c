"""A variable whose dual has the same sign in every solution of the dual problem is at a bound."""

from math import inf

from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.layout import AT_LOWER, AT_UPPER
from rlugpu_kernels.presolve.editing import set_bounds
from rlugpu_kernels.presolve.records import NO_LINK, PostsolveStack, WorkingLp
from rlugpu_kernels.presolve.steps import fix

_MARGIN = 1e-7


@helper
def _bound_the_duals(lp: WorkingLp) -> bool:
    """Bound the duals, in ``scratch``, by row sides and singleton columns. False if they cross."""
    least, most = lp.scratch[0], lp.scratch[1]
    for i in range(lp.rows):
        least[i] = -inf if lp.upper[i] < inf else 0.0
        most[i] = inf if lp.lower[i] > -inf else 0.0
    for j in range(lp.rows, lp.length.size):
        if lp.length[j] == 1:
            i, entry = lp.other[lp.head[j]], lp.entry[lp.head[j] >> 1]
            if abs(lp.upper[j] if entry > 0.0 else lp.lower[j]) == inf:
                most[i] = min(most[i], lp.cost[j] / entry)
            if abs(lp.lower[j] if entry > 0.0 else lp.upper[j]) == inf:
                least[i] = max(least[i], lp.cost[j] / entry)
            if least[i] > most[i]:
                return False
    return True


@helper
def fix_dominated(lp: WorkingLp, postsolve: PostsolveStack) -> None:
    """Fix the columns, and make equations of the rows, whose duals have a known sign."""
    if not _bound_the_duals(lp):
        return
    least, most = lp.scratch[0], lp.scratch[1]
    for j in range(lp.rows, lp.length.size):
        low, high, link = lp.cost[j], lp.cost[j], lp.head[j]
        while link != NO_LINK and (low > -inf or high < inf):
            i, entry, link = lp.other[link], lp.entry[link >> 1], lp.after[link]
            low -= entry * (most[i] if entry > 0.0 else least[i])
            high -= entry * (least[i] if entry > 0.0 else most[i])
        down, up = low > _MARGIN and lp.lower[j] > -inf, high < -_MARGIN and lp.upper[j] < inf
        if lp.length[j] > 0 and (down or up):
            fix(lp, postsolve, j, AT_LOWER if down else AT_UPPER)
    for i in range(lp.rows):
        is_open = lp.length[i] > 0 and lp.lower[i] < lp.upper[i]
        if is_open and (least[i] > _MARGIN or most[i] < -_MARGIN):
            side = lp.lower[i] if least[i] > _MARGIN else lp.upper[i]
            set_bounds(lp, i, side, side)

"""The rules for when a model presolves, and keeps the presolved problem between solves."""

from rlugpu._lp.density import looks_sparse
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.options import Options
from rlugpu._lp.plan import Plan
from rlugpu._presolve.rules import SEARCH_FROM_ENTRIES

_KEEP_FROM_ENTRIES = 40_000  # below this, unpresolved pivots cost less than presolving again


def model_presolves(matrix: Matrix, options: Options, warm: bool, has_paid: bool) -> bool:
    """Whether to presolve. A warm solve does so only if the presolved problem may then be kept."""
    entries, forced = matrix.shape[0] * matrix.shape[1], options.forces_dualizing
    if warm:
        return forced or (has_paid and entries >= _KEEP_FROM_ENTRIES)
    return forced or options.presolve != "auto" or entries >= SEARCH_FROM_ENTRIES


def is_worth_keeping(given: Matrix, reduced: Matrix, plan: Plan, options: Options) -> bool:
    """Whether a model gains more from its presolved problem than from editing in place."""
    entries = given.shape[0] * given.shape[1]
    if plan.dualize.value:
        return entries >= _KEEP_FROM_ENTRIES or options.dualize != "auto"
    halved = 2 * reduced.shape[0] * reduced.shape[1] <= entries
    return entries >= _KEEP_FROM_ENTRIES and halved and not looks_sparse(given)

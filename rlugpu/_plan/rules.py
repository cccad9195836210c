"""The rules for presolve and for the pivots. Each looks at structure, and gives its reason."""

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._check.options import MAIN_METHODS, Options
from rlugpu._matrix import Matrix
from rlugpu._matrix.density import is_sparse, looks_sparse, nonzeros
from rlugpu._plan.plan import ASKED, Plan
from rlugpu._plan.trial import with_interior_start
from rlugpu._plan.work import newton_work
from rlugpu._values.minimization import Minimization, slack_solution
from rlugpu._values.result import Choice, Status
from rlugpu_kernels.layout import PATTERN

_SEARCH_FROM_ENTRIES = 2_000  # below this the searches cost more than the pivots that they save
_SIFT_FROM_ENTRIES = 100_000  # below this a pivot is all overhead, and a round only adds more
_TALL, _VERY_WIDE = 12, 50  # the longer side over the shorter, from which sifting pays
_SPARSE_SIFTING = 80  # likewise for a sparse matrix, whose pivots skip most of it anyway
_WIDE = 4  # columns to a row, from which the dual's long steps outrun the primal's cheaper pivots
_FEW_NONZEROS = 4_000  # as many as a sparse matrix of the least size may have
_KEEP_FROM_ENTRIES = 40_000  # below this, pivots as given cost less than presolving again

_TOO_SMALL = "too few entries for a search to pay"
_SMALL_OR_DENSE = Choice("dense", "the matrix is small, or at least a tenth of it is nonzero")
FROM_A_BASIS = Choice("basis", "one was given, or kept from the last solve")
_FROM_A_POINT = Choice("point", "one was given")
UNCHANGED_BASIS = Choice("shortcut", "the last basis is still optimal")
BY_FEASIBILITY = Choice("auto", "the primal if the starting basis is feasible, and else the dual")


def as_given(plan: Plan, reason: str) -> Plan:
    return plan._replace(presolve=Choice("none", reason), dualize=Choice(False, reason))


def choose_reductions(matrix: Matrix, options: Options, warm: bool) -> Choice:
    if options.presolve != "auto":
        return Choice("dense" if options.presolve else "none", ASKED)
    if matrix.shape[0] * matrix.shape[1] < _SEARCH_FROM_ENTRIES:
        return Choice("none" if warm else "light", _TOO_SMALL)
    return Choice("dense", "each reduction costs only a few passes over the matrix")


def choose_dualizing(lp: Minimization, reductions: Choice, options: Options) -> Choice:
    """A one-sided singleton column is only a bound in the dual.

    That pays if far more rows may be tight only to hold one than the dual would have rows. For a
    dense matrix it also pays if nearly every row has one: the dual is then boxed, for long steps.
    """
    if options.dualize != "auto":
        return Choice(bool(options.dualize), ASKED)
    if reductions.value != "dense":
        return Choice(False, "presolve is off" if not options.presolve else _TOO_SMALL)
    singles = (lp.column_counts == 1) & (np.isinf(lp.lower) | np.isinf(lp.upper))
    owners = np.count_nonzero(lp.matrix.times(singles.astype(float), PATTERN))
    others = singles.size - np.count_nonzero(singles)
    reason = f"{owners:,} rows own a one-sided singleton column, beside {others:,} other columns"
    boxed = owners >= 0.9 * lp.row_lower.size and others <= 2.5 * owners
    pays = owners > 2 * others or (boxed and owners > 0 and not looks_sparse(lp.matrix))
    return Choice(bool(pays), reason)


def presolves_sparsely(matrix: Matrix, options: Options) -> bool:
    return matrix.backend is CPU and (options.factor == "sparse" or looks_sparse(matrix))


def choose_sparse_rounds(
    matrix: Matrix, reductions: Choice, options: Options, warm: bool
) -> Choice:
    """A basis cannot be carried through them."""
    if reductions.value == "dense" and not warm and presolves_sparsely(matrix, options):
        return Choice("sparse", "the matrix is sparse, and no basis was given")
    return reductions


def rule_out_dualizing(
    lp: Minimization, reductions: Choice, options: Options, warm: bool
) -> Choice | None:
    """If the sparse rounds are to come, the other searches serve only to reveal a small dual.

    That takes many columns that can end up as singletons: those that are, and the t of ``abs``.
    """
    if choose_sparse_rounds(lp.matrix, reductions, options, warm) is reductions:
        return None
    if options.dualize != "auto":
        return None if options.dualize else Choice(False, ASKED)
    (m, n), is_long = lp.matrix.shape, lp.row_counts > 1
    heights = lp.matrix.T.times(is_long.astype(float), PATTERN)
    in_equations = lp.matrix.T.times(1.0 * (is_long & (lp.row_lower == lp.row_upper)), PATTERN)
    may_be_epigraph = (in_equations == 0) | (np.isinf(lp.lower) & np.isinf(lp.upper))
    short = int(np.count_nonzero((heights <= 1) | ((heights == 2) & may_be_epigraph)))
    is_dense_without = short >= 0.9 * m and not is_sparse(
        (m, n - short), int(heights.sum()) - short
    )
    if min(short, m) > n - short or is_dense_without:
        return None
    return Choice(False, f"only {short:,} of {n:,} columns could become bounds of the dual")


def model_presolves(matrix: Matrix, options: Options, warm: bool, has_paid: bool) -> bool:
    """From a basis, only if the reduced problem may then be kept."""
    entries, forced = matrix.shape[0] * matrix.shape[1], options.forces_dualizing
    if warm:
        return forced or (has_paid and entries >= _KEEP_FROM_ENTRIES)
    return forced or options.presolve != "auto" or entries >= _SEARCH_FROM_ENTRIES


def is_worth_keeping(given: Matrix, reduced: Matrix, plan: Plan, options: Options) -> bool:
    """Whether a model gains more from its reduced problem than from following edits in place."""
    entries = given.shape[0] * given.shape[1]
    if plan.dualize.value:
        return entries >= _KEEP_FROM_ENTRIES or options.dualize != "auto"
    halved = 2 * reduced.shape[0] * reduced.shape[1] <= entries
    return entries >= _KEEP_FROM_ENTRIES and halved and not looks_sparse(given)


def choose_storage(matrix: Matrix, backend: Backend, options: Options) -> Choice:
    if backend is not CPU:
        return Choice("dense", "a GPU holds every matrix densely")
    if options.factor != "auto" or options.form != "reduced":
        return Choice("sparse" if options.factor == "sparse" else "dense", "it suits the factor")
    if looks_sparse(matrix):
        return Choice("sparse", "under a tenth of the entries are nonzero")
    return _SMALL_OR_DENSE


def plan_pivots(plan: Plan, lp: Minimization, options: Options, warm: bool) -> Plan:
    """For the problem as presolve left it."""
    storage = choose_storage(lp.matrix, plan.backend, options)
    was_sparse = plan.presolve.value == "sparse" and storage is _SMALL_OR_DENSE
    if was_sparse and nonzeros(lp.matrix) < _FEW_NONZEROS:
        storage = Choice("sparse", "the matrix was sparse, and presolve has left few nonzeros")
    sparse = storage.value == "sparse"
    sifting = _choose_sifting(lp, sparse, options)
    plan = plan._replace(storage=storage, factor=_choose_factor(sparse, options), sifting=sifting)
    if warm:
        start = _FROM_A_POINT if options.start_kind == "point" else FROM_A_BASIS
        return plan._replace(start=start, method=choose_warm_method(options))
    if options.start_kind == "interior" and 0 not in lp.matrix.shape:
        return with_interior_start(plan, newton_work(lp.matrix, plan.backend), ASKED, options)
    return plan._replace(
        start=_choose_cold_start(sparse and not sifting.value, options),
        method=_choose_cold_method(lp, sparse, options),
    )


def _choose_factor(sparse: bool, options: Options) -> Choice:
    if options.factor != "auto":
        return Choice(options.factor, ASKED)
    if sparse:
        return Choice("sparse", "the matrix is sparse")
    return Choice("inverse", "a dense solve with it is one pass")


def _choose_sifting(lp: Minimization, sparse: bool, options: Options) -> Choice:
    m, n = lp.matrix.shape
    if options.method not in MAIN_METHODS:
        return Choice(False, "the papers' methods see the whole problem")
    if options.sifting != "auto":
        return Choice(bool(options.sifting), ASKED)
    if m * n < _SIFT_FROM_ENTRIES:
        return Choice(False, "a pivot on the whole problem is cheap already")
    # Long steps already pass boxed columns in bulk, so those do not count as width.
    unboxed = int(np.count_nonzero(np.isinf(lp.upper - lp.lower)))
    tall, wide = (_SPARSE_SIFTING, _SPARSE_SIFTING) if sparse else (_TALL, _VERY_WIDE)
    pays = m >= tall * n or unboxed >= wide * m
    return Choice(pays, f"{m:,} rows and {n:,} columns, of which {unboxed:,} are not boxed")


def _choose_cold_start(sparse: bool, options: Options) -> Choice:
    if options.start_kind == "point":
        return _FROM_A_POINT
    if options.start_kind in ("slack", "crash"):
        return Choice(options.start_kind, ASKED)
    if sparse and options.method in MAIN_METHODS:
        return Choice("crash", "a triangular basis of a sparse matrix costs little")
    return Choice("slack", "no basis was given")


def choose_warm_method(options: Options) -> Choice:
    return BY_FEASIBILITY if options.method == "auto" else Choice(options.method, ASKED)


def _choose_cold_method(lp: Minimization, sparse: bool, options: Options) -> Choice:
    if options.method != "auto":
        return Choice(options.method, ASKED)
    m, n = lp.matrix.shape
    wanted = np.where(lp.cost < 0, lp.upper, lp.lower)[lp.cost != 0]
    if np.isfinite(wanted).all() and (sparse or n >= _WIDE * m):
        return Choice("dual", "it needs no phase 1, and the matrix is sparse or wide")
    if not sparse and np.count_nonzero(np.isfinite(lp.upper - lp.lower)) >= max(_WIDE * m, n / 2):
        return Choice("dual", "its long steps pass the many boxed columns in bulk")
    activity = lp.matrix.times(slack_solution(lp, Status.INTERRUPTED).x)
    if np.all((lp.row_lower <= activity) & (activity <= lp.row_upper)):
        return Choice("primal", "the slack basis is feasible")
    return Choice("dual", "the slack basis is not feasible")

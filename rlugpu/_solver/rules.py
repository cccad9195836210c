"""The rules that choose storage, factor, sifting, start and method from a problem's structure."""

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._lp.density import looks_sparse, nonzeros
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization, slack_solution
from rlugpu._lp.options import MAIN_METHODS, Options
from rlugpu._lp.plan import ASKED, Plan
from rlugpu._lp.result import Choice, Status
from rlugpu._start.newton_work import newton_work
from rlugpu._start.trial import with_interior_start

_SIFT_FROM_ENTRIES = 100_000  # below this a pivot is all overhead, and a round only adds more
_TALL, _VERY_WIDE = 12, 50  # the longer side over the shorter, from which sifting pays
_SPARSE_SIFTING = 80  # that ratio for a sparse matrix, whose pivots skip most of it anyway
_WIDE = 4  # columns per row, from which the dual's long steps outrun the primal's cheaper pivots
_FEW_NONZEROS = 4_000  # the most that the smallest matrix to count as sparse may have
_SMALL_OR_DENSE = Choice("dense", "the matrix is small, or at least a tenth of it is nonzero")
FROM_A_BASIS = Choice("basis", "one was given, or kept from the last solve")
_FROM_A_POINT = Choice("point", "one was given")
UNCHANGED_BASIS = Choice("shortcut", "the last basis is still optimal")
BY_FEASIBILITY = Choice("auto", "the primal if the starting basis is feasible, and else the dual")


def as_given(plan: Plan, reason: str) -> Plan:
    return plan._replace(presolve=Choice("none", reason), dualize=Choice(False, reason))


def choose_storage(matrix: Matrix, backend: Backend, options: Options) -> Choice:
    if backend is not CPU:
        return Choice("dense", "a GPU holds every matrix densely")
    if options.factor != "auto" or options.form != "reduced":
        return Choice("sparse" if options.factor == "sparse" else "dense", "it suits the factor")
    if looks_sparse(matrix):
        return Choice("sparse", "under a tenth of the entries are nonzero")
    return _SMALL_OR_DENSE


def plan_pivots(plan: Plan, lp: Minimization, options: Options, warm: bool) -> Plan:
    """Complete the plan for ``lp``, the problem as presolve left it."""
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
    start = _choose_cold_start(sparse and not sifting.value, options)
    return plan._replace(start=start, method=_choose_cold_method(lp, sparse, options))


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

"""The order of the reductions. ``rules`` says how far to go."""

from collections.abc import Callable
from functools import partial

from rlugpu._backend.interface import CheckTime
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization
from rlugpu._lp.options import Options
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Choice
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._presolve import rules
from rlugpu._presolve.compaction import compact
from rlugpu._presolve.dualization import dualize
from rlugpu._presolve.epigraph_bounds import drop_epigraph_bounds
from rlugpu._presolve.epigraph_columns import substitute_epigraph_columns
from rlugpu._presolve.memo import NO_MEMO, Memo
from rlugpu._presolve.parallel_columns import merge_parallel_columns
from rlugpu._presolve.parallel_rows import merge_parallel_rows
from rlugpu._presolve.reduction import Presolved, Reduction
from rlugpu._presolve.singleton_rows import remove_singleton_rows
from rlugpu._presolve.slack_columns import absorb_slack_columns


def presolve(
    lp: Minimization,
    plan: Plan,
    options: Options,
    warm: bool,
    check_time: CheckTime,
    memo: Memo = NO_MEMO,
) -> tuple[Plan, Presolved]:
    """The plan with its choices of reductions and of dualising, and the reduced problem."""
    if isinstance(lp.matrix, DenseMatrix) and rules.presolves_sparsely(lp.matrix, options):
        lp = lp._replace(matrix=memo.recall(_compressed, lp.matrix))
    reductions, presolved = rules.choose_reductions(lp.matrix, options, warm), Presolved(lp)
    if (dualizing := rules.rule_out_dualizing(lp, reductions, options, warm)) is None:
        dualizing, presolved = _search_and_dualize(lp, reductions, options, check_time, memo)
    if presolved.conflict is None:
        reductions = rules.choose_sparse_rounds(presolved.lp.matrix, reductions, options, warm)
    if reductions.value == "sparse":
        from rlugpu._presolve.sparse_rounds import reduce_sparse

        rounds = reduce_sparse(presolved.lp, check_time)
        presolved = Presolved(rounds.lp, (*presolved.reductions, rounds))
    return plan._replace(presolve=reductions, dualize=dualizing), presolved


def _search_and_dualize(
    lp: Minimization,
    reductions: Choice,
    options: Options,
    check_time: CheckTime,
    memo: Memo,
) -> tuple[Choice, Presolved]:
    presolved = Presolved(lp)
    if reductions.value != "none" or options.forces_dualizing:
        presolved = presolved.then(compact(lp, memo), memo)
    presolved = _reduce(presolved, reductions, check_time, memo)
    dualizing = rules.choose_dualizing(presolved.lp, reductions, options)
    if not dualizing.value:
        return dualizing, presolved
    dual = dualize(presolved.lp, memo)
    reduced = _reduce(presolved.then(dual, memo), reductions, check_time, memo)
    # A conflict in the dual does not prove the original infeasible.
    return dualizing, reduced._replace(conflict=presolved.conflict)


def _compressed(matrix: Matrix) -> Matrix:
    return SparseMatrix.of(matrix.by_rows(), matrix.shape)


def _reduce(
    presolved: Presolved, reductions: Choice, check_time: CheckTime, memo: Memo
) -> Presolved:
    if reductions.value == "none":
        return presolved
    singletons = remove_singleton_rows(presolved.lp)
    if singletons and singletons.conflict:
        presolved = presolved._replace(conflict=presolved.undo(singletons.conflict))
    presolved = presolved.then(singletons, memo)
    searches: tuple[Callable[[Minimization], Reduction | None], ...] = (
        drop_epigraph_bounds,
        partial(substitute_epigraph_columns, memo=memo),
        partial(merge_parallel_rows, memo=memo),
        partial(merge_parallel_columns, memo=memo),
        absorb_slack_columns,
    )
    for search in () if reductions.value == "light" else searches:
        check_time()
        presolved = presolved.then(search(presolved.lp), memo)
    return presolved

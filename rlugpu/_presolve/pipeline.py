"""The order of the reductions."""

from collections.abc import Callable

from rlugpu._matrix import Matrix
from rlugpu._matrix.density import looks_sparse
from rlugpu._presolve.compaction import compact
from rlugpu._presolve.dualization import dualize, shrinks_the_basis
from rlugpu._presolve.epigraph_bounds import drop_epigraph_bounds
from rlugpu._presolve.epigraph_columns import substitute_epigraph_columns
from rlugpu._presolve.parallel_columns import merge_parallel_columns
from rlugpu._presolve.parallel_rows import merge_parallel_rows
from rlugpu._presolve.reduction import Presolved
from rlugpu._presolve.singleton_rows import remove_singleton_rows
from rlugpu._presolve.slack_columns import absorb_slack_columns
from rlugpu._program import Program

_WORTHWHILE_ENTRIES = 2_000  # below this the searches cost more than the pivots that they save
_WORTHWHILE_ROWS = 500  # likewise for the sparse reductions


def presolve(
    program: Program,
    reduce: bool | str,
    dualization: bool | str,
    sparse: Callable[[Matrix], bool] = looks_sparse,
) -> Presolved:
    m, n = program.matrix.shape
    thorough = reduce != "auto" or m * n >= _WORTHWHILE_ENTRIES
    presolved = Presolved(program)
    forced = bool(dualization) and dualization != "auto"
    if reduce or forced:
        presolved.apply(compact(program))
    if reduce:
        _reduce(presolved, thorough)
    if forced or (reduce and thorough and dualization and shrinks_the_basis(presolved.program)):
        presolved.apply(dual := dualize(presolved.program))
        presolved.dualized = dual is not None
        if reduce and presolved.dualized:
            _reduce(presolved, thorough)
    long = reduce != "auto" or presolved.program.row_lower.size >= _WORTHWHILE_ROWS
    if reduce and long and presolved.conflict is None and sparse(presolved.program.matrix):
        from rlugpu._presolve.sparse_rounds import reduce_sparse

        reduce_sparse(presolved)
    return presolved


def _reduce(presolved: Presolved, thorough: bool) -> None:
    singletons = remove_singleton_rows(presolved.program)
    if singletons and singletons.conflict and not presolved.dualized:
        presolved.conflict = presolved.undo(singletons.conflict)
    presolved.apply(singletons)
    if not thorough:
        return
    for reduction in (
        drop_epigraph_bounds,
        substitute_epigraph_columns,
        merge_parallel_rows,
        merge_parallel_columns,
        absorb_slack_columns,
    ):
        presolved.apply(reduction(presolved.program))

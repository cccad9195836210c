"""The reductions for sparse problems, in rounds, since each makes room for the others."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rlugpu._matrix import SparseMatrix
from rlugpu._presolve.dominated_columns import fix_dominated_columns
from rlugpu._presolve.doubleton_equations import substitute_doubleton_equations
from rlugpu._presolve.forcing_rows import fix_forcing_rows
from rlugpu._presolve.implied_free_columns import substitute_implied_free_columns
from rlugpu._presolve.memo import NO_MEMO
from rlugpu._presolve.parallel_columns import merge_parallel_columns
from rlugpu._presolve.parallel_rows import merge_parallel_rows
from rlugpu._presolve.reduction import Presolved, Reduction
from rlugpu._presolve.redundant_rows import drop_redundant_rows
from rlugpu._presolve.singleton_rows import remove_singleton_rows
from rlugpu._presolve.slack_columns import absorb_slack_columns
from rlugpu._scale.scaling import Scaled, scale
from rlugpu._values.minimization import Minimization, Solution, Start

_MOST_ROUNDS = 20
_WORTHWHILE_LINES, _WORTHWHILE_SHARE = 100, 0.005  # a round takes as long as 100 pivots
_REDUCTIONS: tuple[Callable[[Minimization], Reduction | None], ...] = (
    fix_forcing_rows,
    drop_redundant_rows,
    fix_dominated_columns,
    substitute_doubleton_equations,
    remove_singleton_rows,
    substitute_implied_free_columns,
)


@dataclass(frozen=True)
class Rescaling:
    """Scaling first lets the reductions judge pivots and rounding by absolute sizes."""

    lp: Minimization
    scaled: Scaled

    def carry(self, start: Start) -> Start:
        return start

    def undo(self, solution: Solution) -> Solution:
        return self.scaled.undo(solution)


def reduce_sparse(presolved: Presolved, check_time: Callable[[], None]) -> Presolved:
    scaled = scale(presolved.lp._replace(matrix=SparseMatrix(presolved.lp.matrix.compressed())))
    presolved = presolved.then(
        Rescaling(scaled.lp._replace(matrix=SparseMatrix(scaled.compressed())), scaled)
    )
    with np.errstate(invalid="ignore", over="ignore"):
        for _ in range(_MOST_ROUNDS):
            before = sum(presolved.lp.matrix.shape)
            for reduction in _REDUCTIONS:
                check_time()
                presolved = presolved.then(reduction(presolved.lp))
            removed = before - sum(presolved.lp.matrix.shape)
            if removed < _WORTHWHILE_LINES + _WORTHWHILE_SHARE * before:
                break
    for merge in (merge_parallel_rows, merge_parallel_columns):
        presolved = presolved.then(merge(presolved.lp, NO_MEMO))
    return presolved.then(absorb_slack_columns(presolved.lp))

"""The order of the reductions, and their undoing."""

from dataclasses import dataclass, field

from rlugpu._presolve.compaction import compact
from rlugpu._presolve.dualization import dualize, shrinks_the_basis
from rlugpu._presolve.epigraph_columns import substitute_epigraph_columns
from rlugpu._presolve.parallel_columns import merge_parallel_columns
from rlugpu._presolve.parallel_rows import merge_parallel_rows
from rlugpu._presolve.reduction import Reduction
from rlugpu._presolve.singleton_rows import remove_singleton_rows
from rlugpu._presolve.slack_columns import absorb_slack_columns
from rlugpu._program import Program, Solution

_WORTHWHILE_ENTRIES = 2_000  # below this the searches cost more than the pivots that they save


@dataclass
class Presolved:
    """``conflict`` is an uncertified proof that the first program is infeasible."""

    program: Program
    reductions: list[Reduction] = field(default_factory=list)
    dualized: bool = False
    conflict: Solution | None = None

    def apply(self, reduction: Reduction | None) -> None:
        if reduction is not None:
            self.reductions.append(reduction)
            self.program = reduction.program
            self.apply(compact(self.program))

    def undo(self, solution: Solution) -> Solution:
        for reduction in reversed(self.reductions):
            solution = reduction.undo(solution)
        return solution


def presolve(program: Program, reduce: bool | str, dualization: bool | str) -> Presolved:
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
    return presolved


def _reduce(presolved: Presolved, thorough: bool) -> None:
    singletons = remove_singleton_rows(presolved.program)
    if singletons and singletons.conflict and not presolved.dualized:
        presolved.conflict = presolved.undo(singletons.conflict)
    presolved.apply(singletons)
    if not thorough:
        return
    for reduction in (
        substitute_epigraph_columns,
        merge_parallel_rows,
        merge_parallel_columns,
        absorb_slack_columns,
    ):
        presolved.apply(reduction(presolved.program))

"""The pivoter and factor that a model keeps between solves, and how edits are applied to them."""

import numpy as np

from rlugpu._lp.basis import Basis
from rlugpu._lp.minimization import Minimization, extended_start
from rlugpu._lp.options import Options
from rlugpu._lp.package import Objective
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Result
from rlugpu._model.data import ModelData
from rlugpu._model.saved_optimum import SavedOptimum, return_to_saved_optimum
from rlugpu._model.scales import Scales
from rlugpu._model.shortcut import Shortcut
from rlugpu._presolve.memo import Memo
from rlugpu._presolve.order import presolve
from rlugpu._presolve.reduction import Presolved
from rlugpu._presolve.working_bounds import working_problem
from rlugpu._simplex.pivoter import Accuracy, EditablePivoter
from rlugpu._solver.job import Job, Setup
from rlugpu._solver.rules import FROM_A_BASIS, choose_warm_method
from rlugpu_kernels.layout import Integers

IN_PLACE = "the model follows its edits in place, which keeps the factor"
_MOST_MISSES = 3  # the shortcut is no longer tried after this many failures in a row


class WarmStart:
    """A pivoter at the model's basis, on the problem as given or on a presolved (reduced) one.

    Additions, bounds and costs are applied at the next solve, and deletions at once. A presolved
    problem takes only new bounds and costs, and only while presolve still gives the same matrix.
    """

    def __init__(
        self,
        data: ModelData,
        plan: Plan,
        presolved: Presolved,
        pivoter: EditablePivoter,
        memo: Memo,
    ) -> None:
        self.plan, self.pivoter = plan._replace(start=FROM_A_BASIS), pivoter
        self.is_reduced, self.memo = bool(presolved.reductions), memo
        self._seen, self._presolved, self._scales = data, presolved, Scales(pivoter.scaled)
        self._shortcut: Shortcut | None = None
        self._pending_basis: Basis | None = None
        self._saved: SavedOptimum | None = None
        self.misses = 0  # failed shortcuts since the last solve that needed no pivot

    def shortcut(
        self, data: ModelData, basis: Basis, objective: Objective, options: Options
    ) -> Result | None:
        """The result, if the basis is still optimal."""
        if self._shortcut is None:
            pending = self._pending_basis is not None or self.pivoter.engine.factorizations
            if pending or self.is_reduced or self.misses >= _MOST_MISSES:
                return None
            if not Shortcut.applies(self.pivoter, data):
                return None
            self._shortcut = Shortcut(self.pivoter, self.plan, basis)
        result = self._shortcut.result(data, objective, options)
        self.misses = 0 if result else self.misses + 1
        return result

    def follow(self, job: Job, data: ModelData) -> Setup | None:
        """Apply the edits and set up a solve. None if the presolved problem cannot take them."""
        if self.is_reduced and not self._reduce_again(job, data):
            return None
        self.pivoter.engine.set_limits(job.monitor.limits)
        if data is not self._seen and self.plan.is_sparse and not self.plan.sifting.value:
            if self._pending_basis:
                self._saved = None
            else:
                tableau = self.pivoter.tableau
                self._saved = return_to_saved_optimum(self._saved, self._seen, data, tableau)
        self._catch_up(data, job.working)
        if (method := choose_warm_method(job.options)) is not self.plan.method:
            self.plan = self.plan._replace(method=method)
        return Setup(self.plan, self._presolved, self.pivoter, Accuracy.of(job.options))

    def return_to(self, basis: Basis) -> None:
        """Load this basis at the next solve. It may omit rows and columns that were added later."""
        self._pending_basis, self._shortcut = basis, None

    def keep(
        self, before: ModelData, basis: Basis, after: ModelData, rows: Integers, columns: Integers
    ) -> None:
        """Delete all other rows and columns, none of them in B. Not for a presolved problem."""
        self._catch_up(before, working_problem(before.lp(), basis)[0])
        self._saved = None
        self._scales.keep(rows, columns)
        cost, _, row_lower, row_upper, lower, upper = self._presolved.lp
        kept = row_lower[rows], row_upper[rows], lower[columns], upper[columns]
        lp = Minimization(cost[columns], after.store.matrix, *kept)
        self._seen, self._presolved = after, Presolved(lp)
        self.pivoter.keep(self._scales.applied_to(lp, False), rows, columns)

    def _catch_up(self, data: ModelData, lp: Minimization) -> None:
        """Apply pending edits. ``lp`` is the problem of ``data``, with its working bounds."""
        self._shortcut, seen = None, self._seen
        if data is not seen:
            # The working bounds can change with the basis too, unless they are the true ones.
            are_true = lp.lower is data.columns.lower.values
            were_true = self._presolved.lp.lower is seen.columns.lower.values
            self._seen, self._presolved = data, Presolved(lp)
            if data.store is not seen.store:
                self._scales.extend(lp.matrix, data.nonzeros - seen.nonzeros)
            costs = data.cost is not seen.cost
            bounds = data.rows is not seen.rows or data.columns is not seen.columns
            bounds |= not (are_true and were_true)
            self.pivoter.revise(self._scales.applied_to(lp, costs), bounds, costs)
        if (basis := self._pending_basis) is not None:
            start = extended_start(lp, basis.column_status, basis.row_status)
            self.pivoter.return_to(self._presolved.carry(start))
            self._pending_basis = None

    def _reduce_again(self, job: Job, data: ModelData) -> bool:
        """Presolve the edited problem and load its vectors. False if that changes the matrix."""
        if data.store is not self._seen.store:
            return False
        self.memo.forget_unused()
        check_time = job.monitor.limits.check_time
        plan, presolved = presolve(job.working, self.plan, job.options, True, check_time, self.memo)
        old, new = self._presolved.lp, presolved.lp
        if new.matrix is not old.matrix or presolved.conflict is not None:
            return False
        pairs = zip(old.vectors, new.vectors, strict=True)
        costs, *sides = (not np.array_equal(a, b) for a, b in pairs)
        on_device = new._replace(matrix=self.pivoter.scaled.lp.matrix)
        job.end_presolve()
        self.pivoter.revise(self._scales.applied_to(on_device, costs), any(sides), costs)
        self.plan, self._seen, self._presolved = plan, data, presolved
        return True

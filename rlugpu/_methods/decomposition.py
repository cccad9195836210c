"""The generic algorithm of vector space decomposition (Gauthier, Desrosiers and Lübbecke).

Numbers in brackets are the paper's equations. A *free* variable is strictly between its bounds.
"""

from functools import cached_property

import numpy as np
from numpy.random import Generator

from rlugpu._lp.minimization import BASIC, Solution, nonbasic_value
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Status
from rlugpu._methods.pricing_problem import PricingProblem
from rlugpu._methods.standard_form import TOLERANCE, StandardForm
from rlugpu._methods.subproblems import Subproblem
from rlugpu._methods.subspace import Subspace, extended
from rlugpu._methods.variants import ImprovedPrimal, PrimalSimplex
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.layout import Floats, Integers

_MOST_STALLS = 50


class Decomposition:
    """Optimises from the feasible vertex in ``form``, with the subspaces that a variant chooses."""

    def __init__(
        self, form: StandardForm, variant: ImprovedPrimal, monitor: Monitor, rng: Generator
    ) -> None:
        self._form, self._variant, self._monitor, self._rng = form, variant, monitor, rng
        self._priced_exactly, self._least_cost, self._stalls = form.basis, np.inf, 0
        self._ray: Floats | None = None  # an unbounded ray that moves only free variables

    def optimize(self) -> Solution:
        form, variant, monitor = self._form, self._variant, self._monitor
        monitor.begin(monitor.method, phase=2)
        free = Subspace(form, self._free_variables())
        degenerate_left = 1000 + 100 * form.z.size
        while self._ray is None:
            chosen = variant.choose(free.members)
            subspace = free if chosen is free.members else Subspace(form, chosen)
            partial = self._price(subspace)
            direction = subspace.completed(partial)
            rate = float(form.cost @ direction)
            if rate >= -TOLERANCE * np.abs(partial).sum():
                return self._at_a_basis(free, Status.OPTIMAL)
            step, blocking = form.ratio_test(direction, form.lower, form.upper)
            if step == np.inf:
                return self._at_a_basis(free, Status.UNBOUNDED, direction[: form.n])
            monitor.before_pivot()
            form.move(step, direction)
            variant.note_step(entering := np.flatnonzero(partial), blocking, step)
            if step > 0:
                free = self._return_to_a_vertex()
                self._check_progress()
            elif (degenerate_left := degenerate_left - 1) == 0:
                raise FloatingPointError("the degenerate steps do not end")
            pivot = form.describe(entering, blocking, rate, step, direction)
            monitor.after_pivots(1, int(step == 0), pivot)
        return self._at_a_basis(free, Status.UNBOUNDED, self._ray)

    def _check_progress(self) -> None:
        """Each step that is not degenerate lowers the cost, unless rounding has taken over."""
        cost = float(self._form.cost @ self._form.z)
        self._stalls += cost >= self._least_cost - 1e-13 * abs(cost)
        self._least_cost = min(cost, self._least_cost)
        if self._stalls > _MOST_STALLS:
            raise FloatingPointError("the steps make no progress")

    def _free_variables(self) -> Integers:
        return np.flatnonzero(np.logical_and(*self._form.residual()))

    def _price(self, subspace: Subspace) -> Floats:
        """The best direction's part outside the subspace: one variable, if all are compatible."""
        form, (rises, falls) = self._form, self._form.residual()
        rises[subspace.members] = falls[subspace.members] = False
        spans_all = subspace.members.size >= form.m
        if not spans_all and ((rises | falls) & ~subspace.compatible(self._rng)).any():
            partial = self._pricing.best_cycle(subspace.members, rises, falls, self._rng)
            self._priced_exactly = self._pricing.basic
            return partial
        other_rows = form.n + np.delete(np.arange(form.m), subspace.rows)
        self._priced_exactly = np.r_[subspace.members, other_rows]
        reduced, partial = subspace.partial_reduced_costs(), np.zeros(form.z.size)
        improves = np.where(reduced < 0, rises, falls) & (np.abs(reduced) > TOLERANCE)
        if (k := self._variant.rule(lambda _: improves * np.abs(reduced) / form.unit)) is not None:
            partial[k] = -np.sign(reduced[k])
        return partial

    def _return_to_a_vertex(self) -> Subspace:
        """The free variables' subspace. If a step left them dependent, first solve (16)."""
        form, variables = self._form, self._free_variables()
        free, n = Subspace(form, variables), form.n
        if free.members.size < variables.size and not isinstance(self._variant, PrimalSimplex):
            lower, upper = form.z.copy(), form.z.copy()
            lower[variables], upper[variables] = form.lower[variables], form.upper[variables]
            self._restricted.model.set_bounds(slice(None), lower[:n], upper[:n])
            self._restricted.model.set_row_bounds(slice(None), lower[n:], upper[n:])
            result = self._restricted.solve()
            self._ray = result.ray
            if result.status == Status.OPTIMAL:
                statuses = np.r_[result.basis.column_status, result.basis.row_status]
                values = np.r_[result.x, result.row_values].clip(lower, upper)
                form.z = np.where(statuses == BASIC, values, nonbasic_value(lower, upper, statuses))
                free = Subspace(form, self._free_variables())
        form.z = free.completed(form.z)  # restore E z = 0, against drift
        return free

    def _at_a_basis(self, free: Subspace, status: Status, ray: Floats | None = None) -> Solution:
        self._form.basis = extended(self._form, free.members, self._priced_exactly)
        return self._form.solution(status, ray)

    @cached_property
    def _pricing(self) -> PricingProblem:
        return PricingProblem(self._form, self._monitor)

    @cached_property
    def _restricted(self) -> Subproblem:
        scaled = self._form.scaled
        problem = Problem(scaled.lp.cost, scaled.compressed())
        return Subproblem(problem, self._form.backend, self._monitor)

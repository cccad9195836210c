"""The simplex algorithm of Sharma's text, with bounds, and a phase 1 that sums infeasibilities."""

import numpy as np

from rlugpu._lp.minimization import Solution
from rlugpu._lp.result import Status, TableauView
from rlugpu._methods.pricing_rules import CycleGuard, Rule
from rlugpu._methods.representations import Representation
from rlugpu._methods.standard_form import TOLERANCE, StandardForm
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.layout import Floats

_MOST_STALLS = 200  # refreshes without progress, after which the main simplex takes over


class TextbookSimplex:
    """The primal simplex. Under one pricing rule, every ``Representation`` pivots alike."""

    def __init__(
        self, form: StandardForm, basis: Representation, rule: Rule, monitor: Monitor
    ) -> None:
        self._form, self._basis, self._rule, self._monitor = form, basis, CycleGuard(rule), monitor
        self._best, self._stalls = (np.inf, np.inf), 0
        self._refresh()

    def find_feasible_point(self) -> Solution | None:
        """Run phase 1. Returns None once feasible, or else a solution with a Farkas ray."""
        form = self._form
        while (cost := self._infeasibility_costs()).any():
            if self._iterate(cost) is not None:
                rows = slice(form.n, None)
                ray = self._basis.reduced_costs(rows) - cost[rows]
                return form.solution(Status.INFEASIBLE, ray)
        return None

    def optimize(self) -> Solution:
        self._monitor.begin(self._monitor.method, phase=2)
        while (found := self._iterate(self._form.cost)) is None:
            pass
        return found

    def _iterate(self, cost: Floats) -> Solution | None:
        """Make one pivot and return None, or return the final solution for these costs."""
        form, basis = self._form, self._basis
        basis.set_costs(cost)
        k = self._rule(self._gains)
        if k is None:
            return self._if_fresh(form.solution(Status.OPTIMAL))
        reduced_cost = basis.reduced_costs(slice(k, k + 1))[0]
        direction = np.zeros(cost.size)
        direction[form.basis], direction[k] = -basis.column(k), 1.0
        direction *= -np.sign(reduced_cost)
        step, blocking = form.ratio_test(direction, *self._bounds())
        if step == np.inf:
            return self._if_fresh(form.solution(Status.UNBOUNDED, direction[: form.n]))
        self._monitor.before_pivot()
        form.move(step, direction)
        leaving = k if k in blocking else blocking[0]
        if leaving != k:
            r = int(np.flatnonzero(form.basis == leaving)[0])
            form.basis[r] = k
            basis.pivot(r, k)
        self._after_pivot(k, leaving, -abs(reduced_cost), step, direction)
        return None

    def _gains(self, part: slice) -> Floats:
        (rises, falls), reduced = self._form.residual(), self._basis.reduced_costs(part)
        rises[self._form.basis] = falls[self._form.basis] = False
        improves = np.where(reduced < 0, rises[part], falls[part]) & (np.abs(reduced) > TOLERANCE)
        return improves * np.abs(reduced) / self._form.unit[part]

    def _infeasibility_costs(self) -> Floats:
        form, margin = self._form, self._form.margin
        return 1.0 * (form.z > form.upper + margin) - (form.z < form.lower - margin)

    def _bounds(self) -> tuple[Floats, Floats]:
        """Ratio test bounds. In phase 1 an infeasible variable blocks on turning feasible."""
        form, side = self._form, self._infeasibility_costs() * (self._monitor.phase == 1)
        lower = np.where(side < 0, -np.inf, np.where(side > 0, form.upper, form.lower))
        return lower, np.where(side > 0, np.inf, np.where(side < 0, form.lower, form.upper))

    def _refresh(self) -> None:
        form, self._age = self._form, 0
        self._basis.refresh()
        form.z[form.basis] = 0.0
        form.z[form.basis] = self._basis.basic_values(form.z)
        # Progress is a smaller sum of infeasibilities or, once that is zero, a lower cost.
        beyond = (form.z - form.z.clip(form.lower, form.upper)) * self._infeasibility_costs()
        reached = float(beyond.sum()), float(form.cost @ form.z)
        self._best, self._stalls = min(reached, self._best), self._stalls + (reached >= self._best)
        if self._stalls > _MOST_STALLS:
            raise FloatingPointError("the pivots make no progress")

    def _if_fresh(self, found: Solution) -> Solution | None:
        """Return ``found`` if no pivot followed the last refresh. Else refresh, to try again."""
        if self._age == 0:
            return found
        self._refresh()
        return None

    def _after_pivot(
        self, k: int, leaving: int, rate: float, step: float, direction: Floats
    ) -> None:
        form, monitor = self._form, self._monitor
        self._age += 1
        if self._age > max(form.m, 100):
            self._refresh()
        self._rule.note(form.basis, step)
        pivot = None
        if monitor.is_observed:
            pair = np.array([k]), np.array([leaving])
            pivot = form.describe(*pair, rate, step, direction, self._view)
        monitor.after_pivots(1, int(step == 0), pivot)

    def _view(self) -> TableauView:
        form, unit = self._form, self._form.unit
        body = form.backend.download(form.inverse(form.columns(form.basis)) @ form.matrix)
        reduced = (form.cost - form.cost[form.basis] @ body) / unit / form.scaled.cost_scale
        body = body * unit[form.basis, None] / unit
        return TableauView(form.basis.copy(), body, (form.z * unit)[form.basis], reduced)

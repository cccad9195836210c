"""The pivots of a path. At each breakpoint they solve the *tangent problem*, from the last basis.

If bounds move, its variables are the rates dx/dt, bounded only where a bound is active, and the
dual simplex solves it. If costs move, the primal simplex minimises their direction over the
variables whose reduced cost is zero. Its optimal basis holds for a positive step, however
degenerate the breakpoint is, and is usually one pivot away.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rlugpu._certify.certificates import certify
from rlugpu._explain.path_frame import Frame
from rlugpu._explain.path_probes import AGREEMENT
from rlugpu._lp.minimization import AT_UPPER, BASIC, FREE, Start, stacked_bounds
from rlugpu._lp.result import Status
from rlugpu._simplex import feasibility
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.pivot_loop import PivotLoop, Restart
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import by_slot, by_variable
from rlugpu_kernels import drivers
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import DUAL, PRIMAL, Floats, Integers
from rlugpu_kernels.state.breakpoints import NEGLIGIBLE, advance_bounds, advance_costs, note_changes

_END_GAP = 1e-12  # a breakpoint this near the end, relatively, is taken to be the end
_ACCURACY = Accuracy(NEGLIGIBLE, NEGLIGIBLE, 1e-2)


class Segment(NamedTuple):
    """One basis holds up to ``end``. ``slope`` is that of the working problem's objective."""

    end: float
    slope: float
    changed: Integers  # the variables whose ``Tangent.status`` changed since the last segment
    is_in_doubt: bool  # whether it was to be certified, and could not be


class Tangent:
    """The tangent problem. ``cost`` is the objective so far. Any failure raises ``Restart``."""

    def __init__(self, frame: Frame, tableau: Tableau, start: Start, monitor: Monitor) -> None:
        self._frame, self._tableau, self._n = frame, tableau, tableau.n
        tableau.set_basis(*start, "start")
        found = optimize(tableau, monitor, "auto", _ACCURACY)
        scaled, line = tableau.scaled, frame.line
        if found.status != Status.OPTIMAL:
            raise Restart
        self.cost = scaled.lp.cost @ found.x / scaled.cost_scale
        self.status, self._vertex = np.concatenate(found.start), found
        tableau.begin_pivots(phase_one=False, perturbation=0.0, pivot_tolerance=1e-9)
        self._method = PRIMAL if line.moves_costs else DUAL
        if line.moves_costs:
            self._pose_for_costs(line.cost_rates * scaled.column_scale * scaled.cost_scale)
        else:
            units = np.r_[1 / scaled.column_scale, scaled.row_scale]
            self._pose_for_bounds(line.bound_rates * units)
        tableau.refine_solves(False)
        tableau.prepare_weights(self._method == DUAL)
        self._loop = PivotLoop(tableau, monitor, self._method)

    def segments(self, t: float, last: float, certified_up_to: float) -> Iterator[Segment]:
        tableau, changed = self._tableau, np.empty(self.status.size, np.int64)
        to_slope = self._speed / tableau.scaled.cost_scale
        nearly_last = last - _END_GAP * (abs(t) + abs(last))
        while t < last:
            self._solve()
            state = tableau.backend.download(tableau.state)
            count = note_changes(state, self._n, self.status, changed)
            slope = to_slope * float(state[at.TRUE_COST].dot(state[at.VALUE]))
            end = t + self._advance(state, (last - t) * self._speed) / self._speed
            end = last if end >= nearly_last else end
            self.cost += (end - t) * slope
            is_in_doubt = t < certified_up_to and not self._certifies(end, end - t)
            yield Segment(t := end, slope, changed[:count], is_in_doubt)

    def _certifies(self, t: float, step: float) -> bool:
        """Move the vertex to the segment's end, and give it the certificate of a solve.

        Its point and duals are linear along the segment. The one that moves was feasible at the
        start too, and the summed objective shows that the gap was closed there.
        """
        tableau, before = self._tableau, self._vertex
        self._vertex = found = tableau.solution(Status.OPTIMAL)
        if self._method == DUAL:
            found.x = before.x + step * self._speed * found.x
            bounds = self._frame.scaled_at(t).lp.vectors[1:3]
            for gaps, bound in zip(self._gaps, bounds, strict=True):
                np.copyto(found.x, bound, where=gaps[: self._n] == 0.0)
        else:
            found.y = before.y + step * self._speed * found.y
            found.y[self._gaps[self._n :] == 0.0] = 0.0
        lp, found = self._frame.line.at(t), tableau.scaled.undo(found)
        check, cost = certify(lp, found, (AGREEMENT, AGREEMENT)), lp.cost @ found.x
        is_summed_well = abs(cost - self.cost) <= AGREEMENT * abs(cost)
        return bool(check.passes and check.errors.doubt <= 1 and is_summed_well)

    def _by_variable(self, field: int) -> Floats:
        state = self._tableau.backend.download(self._tableau.state)
        return np.concatenate(by_variable(state[field], state[at.IDENTITY]))

    def _pose_for_bounds(self, rates: Floats) -> None:
        tableau, self._speed = self._tableau, float(np.abs(rates).max(initial=0.0)) or 1.0
        (lower, upper), values = stacked_bounds(tableau.scaled.lp), self._by_variable(at.VALUE)
        self._rates, self._gaps = rates / self._speed, np.array([values - lower, upper - values])
        self._gaps[self._gaps <= NEGLIGIBLE], self._movers = 0.0, np.empty(values.size, np.int64)
        self._advance(tableau.backend.download(tableau.state), 0.0)
        tableau.restore()
        feasibility.flip_to_dual_feasible(tableau)

    def _pose_for_costs(self, rates: Floats) -> None:
        tableau, self._speed = self._tableau, float(np.abs(rates).max())
        self._bounds, status = stacked_bounds(tableau.scaled.lp), self.status
        self._gaps = self._by_variable(at.REDUCED_COST) * np.where(status == AT_UPPER, -1, 1)
        self._gaps[(self._gaps <= NEGLIGIBLE) | (status == BASIC) | (status == FREE)] = 0.0
        self._gaps[self._bounds[0] == self._bounds[1]] = np.inf
        state = tableau.backend.download(tableau.state)
        costs = np.r_[rates / self._speed, np.zeros(tableau.m)]
        state[at.TRUE_COST] = by_slot(costs, self._n, state[at.IDENTITY])
        self._advance(state, 0.0)
        tableau.restore_costs()

    def _advance(self, state: Floats, longest: float) -> float:
        tableau = self._tableau
        if self._method == DUAL:
            step = advance_bounds(state, self._n, self._rates, self._gaps, self._movers, longest)
        else:
            step = advance_costs(state, self._n, self._bounds, self._gaps, self.status, longest)
        if state is not tableau.state:
            tableau.state[...] = tableau.backend.upload(state)
        tableau.reset_pricing()
        return step

    def _solve(self) -> None:
        """Solve the tangent problem. It may stall: perturbation would blur the breakpoints."""
        if self._loop.run(self._loop.pivots + 100 + 10 * self.status.size) != drivers.NO_PIVOT_LEFT:
            raise Restart

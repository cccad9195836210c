"""A problem whose costs, or bounds, are linear in a parameter."""

from typing import NamedTuple

import numpy as np

from rlugpu._lp.minimization import Minimization, stacked_bounds, with_stacked_bounds
from rlugpu._lp.result import Status
from rlugpu_kernels.layout import Floats


class Line(NamedTuple):
    """``lp`` is the problem at ``origin``. ``bound_rates`` is laid out as ``stacked_bounds``."""

    lp: Minimization
    origin: float
    cost_rates: Floats
    bound_rates: Floats  # zero for an infinite bound

    @classmethod
    def through(cls, first: Minimization, last: Minimization, times: tuple[float, float]) -> "Line":
        span, bounds = times[1] - times[0], stacked_bounds(first)
        is_finite = np.isfinite(bounds)
        moves = np.subtract(stacked_bounds(last), bounds, np.zeros_like(bounds), where=is_finite)
        return cls(first, times[0], (last.cost - first.cost) / span, moves / span)

    @property
    def moves_costs(self) -> bool:
        return bool(self.cost_rates.any())

    @property
    def outside(self) -> Status:
        """The problem's status beyond the interval on which it has an optimum."""
        return Status.UNBOUNDED if self.moves_costs else Status.INFEASIBLE

    def at(self, t: float) -> Minimization:
        """The problem at t. Bounds that cross by rounding alone are made to meet."""
        lp, step = self.lp, t - self.origin
        if self.moves_costs:
            return lp._replace(cost=lp.cost + step * self.cost_rates)
        moves = step * self.bound_rates
        lower, upper = bounds = stacked_bounds(lp) + moves
        has_met = (lower > upper) & (lower <= upper + 1e-15 * np.abs(moves).sum(axis=0))
        lower[has_met] = upper[has_met]
        return with_stacked_bounds(lp, bounds)

    def uncrossed(self, first: float, last: float) -> tuple[float, float]:
        """The subinterval on which no moving bounds cross. If empty, its start exceeds its end."""
        (lower, upper), opening = stacked_bounds(self.lp), np.diff(self.bound_rates, axis=0)[0]
        moving = (opening != 0) & np.isfinite(lower) & np.isfinite(upper)
        meetings = self.origin + (lower[moving] - upper[moving]) / opening[moving]
        opens = opening[moving] > 0
        return float(meetings[opens].max(initial=first)), float(meetings[~opens].min(initial=last))

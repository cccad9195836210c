"""The exact simplex method as a step of recovery, for small problems that defeat float64."""

import numpy as np

from rlugpu._exact.numbers import as_floats, rounded
from rlugpu._exact.problem import ExactLp
from rlugpu._exact.simplex import ExactSimplex
from rlugpu._exact.vertex import Vertex
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, FREE, Solution, Start, stacked_bounds
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivoter import Accuracy
from rlugpu_kernels.layout import FAR


class ExactPivoter:
    """A ``Pivoter`` that treats each float of the problem as an exact rational number."""

    def __init__(self, engine: Engine, scaled: Scaled, start: Start, reason: str) -> None:
        self.engine, self.scaled, self.tableau = engine, scaled, None
        (lower, upper), status = stacked_bounds(scaled.lp), np.concatenate(start)
        # No variable starts on a bound beyond FAR: it goes there only to improve the objective.
        is_high = (upper < FAR) & ((status == AT_UPPER) | (lower <= -FAR))
        nonbasic = np.where(is_high, AT_UPPER, np.where(lower > -FAR, AT_LOWER, FREE))
        lp = ExactLp.of_floats(scaled.lp, engine.check_time)
        self._simplex = ExactSimplex(Vertex(lp, np.where(status == BASIC, BASIC, nonbasic)))
        engine.factorizations[reason] += 1

    def run(self, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
        outcome = self._simplex.run(monitor)
        solution = self.reached(outcome.status)
        if outcome.ray is not None:
            largest = max(map(abs, outcome.ray.values()), default=1)
            size = solution.y.size if outcome.status == Status.INFEASIBLE else solution.x.size
            solution.ray = as_floats({k: v / largest for k, v in outcome.ray.items()}, size)
        return solution

    def reached(self, status: Status) -> Solution:
        self.engine.set_limits(None)  # the duals take one more solve, which must not be cut short
        vertex, (m, n) = self._simplex.vertex, self.scaled.lp.matrix.shape
        (y, reduced_costs), statuses = vertex.true_duals, vertex.status.copy()
        is_fixed = np.equal(*stacked_bounds(self.scaled.lp)) & (statuses != BASIC)
        statuses[is_fixed] = np.where(reduced_costs[is_fixed] < 0, AT_UPPER, AT_LOWER)
        x, cost = as_floats(vertex.x, n), rounded(vertex.lp.cost.dot(vertex.x))
        return Solution(status, x, as_floats(y, m), statuses[:n], statuses[n:], None, cost)

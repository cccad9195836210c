"""The primal simplex method in rational arithmetic. Each pivot factorises its basis afresh."""

import numpy as np

from rlugpu._exact.numbers import ZERO, Number, Sparse, ratio
from rlugpu._exact.problem import ExactVector
from rlugpu._exact.vertex import ExactOutcome, Vertex
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC
from rlugpu._lp.result import Status
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.layout import Floats


class ExactSimplex:
    """Phase 1 minimises the sum of infeasibilities. Bland's rule ends any degenerate stall."""

    def __init__(self, vertex: Vertex) -> None:
        self.vertex = vertex

    def run(self, monitor: Monitor) -> ExactOutcome:
        is_stalled = False
        while True:
            vertex = self.vertex
            outside = (vertex.gaps[1] < 0) * 1.0 - (vertex.gaps[0] < 0)  # -1 below, +1 above
            is_feasible = not outside.any()
            monitor.begin("primal", phase=2 if is_feasible else 1)
            y, reduced_costs = vertex.true_duals if is_feasible else _phase_1_duals(vertex, outside)
            if not (gains := vertex.gains(reduced_costs)).any():
                if is_feasible:
                    return ExactOutcome(Status.OPTIMAL, vertex.x, y, basis=vertex.status)
                return ExactOutcome(Status.INFEASIBLE, ray=y, basis=vertex.status)
            entering = int(np.argmax(gains > 0 if is_stalled else gains))
            direction = vertex.point({entering: ratio(-1 if reduced_costs[entering] > 0 else 1)})
            if (blocking := _ratio_test(vertex, direction, outside)) is None:
                return ExactOutcome(Status.UNBOUNDED, vertex.x, ray=direction, basis=vertex.status)
            monitor.before_pivot()
            (step, leaving, side), status = blocking, vertex.status.copy()
            status[entering], status[leaving], is_stalled = BASIC, side, step == 0
            self.vertex = Vertex(vertex.lp, status)
            monitor.after_pivots(1, degenerate=int(is_stalled))


def _phase_1_duals(vertex: Vertex, outside: Floats) -> tuple[Sparse, Floats]:
    n = vertex.lp.shape[1]
    of_rows = {i: ratio(-int(outside[n + i])) for i in np.flatnonzero(outside[n:]).tolist()}
    return vertex.duals(vertex.lp._replace(cost=ExactVector(outside[:n], {})), of_rows)


def _ratio_test(
    vertex: Vertex, direction: Sparse, outside: Floats
) -> tuple[Number, int, np.int8] | None:
    """The step, the leaving variable and the bound that it reaches. None if nothing blocks."""
    lp, (m, n), stops = vertex.lp, vertex.lp.shape, []
    row_rates = lp.matrix.times(direction, np.arange(m))
    rates = direction | {n + i: rate for i, rate in enumerate(row_rates) if rate}
    moving = np.array([v - n for v in rates if v >= n], np.int64)
    row_values = lp.matrix.times(vertex.x, moving)
    values = vertex.x | dict(zip((n + moving).tolist(), row_values, strict=True))
    for v, rate in rates.items():
        way = 1 if rate > 0 else -1
        side = AT_UPPER if (outside[v] or way) > 0 else AT_LOWER
        bound = (lp.upper if side == AT_UPPER else lp.lower).bound(v)
        if bound is not None and outside[v] != way:
            stops.append(((bound - values.get(v, ZERO)) / rate, v, side))
    return min(stops, default=None)

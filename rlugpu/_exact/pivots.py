"""The primal simplex with exact solves, the last resort. Each pivot factorises afresh."""

import numpy as np

from rlugpu._exact.vertex import Verdict, Vertex
from rlugpu._rational.numbers import ZERO, Number, Sparse, fmpq
from rlugpu._rational.problem import ExactVector
from rlugpu._simplex.monitor import Monitor
from rlugpu._values.minimization import AT_LOWER, AT_UPPER, BASIC
from rlugpu._values.result import Status
from rlugpu_kernels.layout import Floats


def pivot_to_a_verdict(vertex: Vertex, monitor: Monitor) -> Verdict:
    """Phase 1 minimises the sum of infeasibilities. Bland's rule ends any stall."""
    is_stalled = False
    while True:
        outside = (vertex.gaps[1] < 0) * 1.0 - (vertex.gaps[0] < 0)
        y, reduced_costs = _phase_one_duals(vertex, outside) if outside.any() else vertex.true_duals
        if not (gains := vertex.gains(reduced_costs)).any():
            if outside.any():
                return Verdict(Status.INFEASIBLE, ray=y, basis=vertex.status)
            return Verdict(Status.OPTIMAL, vertex.x, y, basis=vertex.status)
        entering = int(np.argmax(gains > 0 if is_stalled else gains))
        way = fmpq(-1 if reduced_costs[entering] > 0 else 1)
        direction = vertex.point({entering: way})
        if (blocking := _ratio_test(vertex, direction, outside)) is None:
            return Verdict(Status.UNBOUNDED, vertex.x, ray=direction, basis=vertex.status)
        monitor.before_pivot()
        (step, leaving, side), status = blocking, vertex.status.copy()
        status[entering], status[leaving], is_stalled = BASIC, side, step == 0
        vertex = Vertex(vertex.lp, status)
        monitor.after_pivots(1, degenerate=int(is_stalled))


def _phase_one_duals(vertex: Vertex, outside: Floats) -> tuple[Sparse, Floats]:
    n = vertex.lp.shape[1]
    of_rows = {i: fmpq(-int(outside[n + i])) for i in np.flatnonzero(outside[n:]).tolist()}
    return vertex.duals(vertex.lp._replace(cost=ExactVector(outside[:n], {})), of_rows)


def _ratio_test(
    vertex: Vertex, direction: Sparse, outside: Floats
) -> tuple[Number, int, np.int8] | None:
    """The step, the variable that ends it, and the bound at which it does."""
    lp, (m, n), stops = vertex.lp, vertex.lp.shape, []
    rates = direction | {
        n + i: rate for i, rate in enumerate(lp.matrix.times(direction, np.arange(m))) if rate
    }
    moving = np.array([v - n for v in rates if v >= n], np.int64)
    values = vertex.x | dict(
        zip((n + moving).tolist(), lp.matrix.times(vertex.x, moving), strict=True)
    )
    for v, rate in rates.items():
        way = 1 if rate > 0 else -1
        side = AT_UPPER if (outside[v] or way) > 0 else AT_LOWER
        bound = (lp.upper if side == AT_UPPER else lp.lower).at(v)
        if bound is not None and outside[v] != way:
            stops.append(((bound - values.get(v, ZERO)) / rate, v, side))
    return min(stops, default=None)

"""The simplex method in rational arithmetic. Each pivot factorises its basis afresh.

The dual method reaches a feasible basis, under shifted costs, and the primal then an optimal one.
Each runs once, and each must end. A step of positive length strictly improves its objective, so no
earlier basis can return. Among steps of length zero, a basis that does return brings in Bland's
rule, which cannot cycle, until the next positive step.
"""

import heapq
import random
from hashlib import blake2b

import numpy as np

from rlugpu._exact.numbers import ZERO, Number, Sparse, exponent, ratio
from rlugpu._exact.problem import ExactVector
from rlugpu._exact.vertex import ExactOutcome, Vertex
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, FREE
from rlugpu._lp.result import Status
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.layout import FAR, Floats, Statuses


class ExactSimplex:
    """``vertex`` is the one reached, also after a limit has cut ``run`` short."""

    def __init__(self, vertex: Vertex) -> None:
        self.vertex, self._is_cycling = vertex, False
        self._seen = set[bytes]()  # digests of the bases since the last positive step

    def run(self, monitor: Monitor) -> ExactOutcome:
        if not self.vertex.is_optimal and (ray := self._dual(monitor)) is not None:
            return ExactOutcome(Status.INFEASIBLE, ray=ray, basis=self.vertex.status)
        self._seen, self._is_cycling = set(), False
        return self._primal(monitor)

    def _dual(self, monitor: Monitor) -> Sparse | None:
        """Pivot to a feasible basis, or return the Farkas multipliers that show there is none."""
        monitor.begin("dual", phase=2)
        vertex = self.vertex
        is_wrong = vertex.gains(vertex.true_duals[1]) > 0
        if flips := [v for v in np.flatnonzero(is_wrong).tolist() if _width(vertex, v)]:
            monitor.before_pivot()
            self.vertex = Vertex(vertex.lp, _flipped(vertex.status, flips))
            monitor.after_pivots(1, degenerate=0)
        costs = _shifted_reduced_costs(self.vertex) if np.any(self.vertex.gaps < 0) else {}
        while np.any((vertex := self.vertex).gaps < 0):
            leaving = self._chosen(np.maximum(-vertex.magnified_gaps().min(axis=0), 0.0))
            side = int(vertex.gaps[1, leaving] < 0)
            y, rates, candidates = _pivot_row(vertex, leaving, 1 if side else -1)
            if not candidates:
                return y
            excess = ZERO if self._is_cycling else -vertex.exact_gaps([side], [leaving])[0]
            step, entering, flips = _dual_ratio_test(vertex, costs, rates, candidates, excess)
            for v, rate in rates.items():
                monitor.limits.check_time()
                costs[v] = costs.get(v, ZERO) + step * rate
            costs[leaving] = -step if side else step
            status = _flipped(vertex.status, flips)
            status[entering], status[leaving] = BASIC, AT_UPPER if side else AT_LOWER
            self._move(status, step, monitor)
        return None

    def _primal(self, monitor: Monitor) -> ExactOutcome:
        monitor.begin("primal", phase=2)
        while not (vertex := self.vertex).is_optimal:
            reduced_costs = vertex.magnified_reduced_costs()
            entering = self._chosen(vertex.gains(reduced_costs))
            direction = vertex.point({entering: ratio(-1 if reduced_costs[entering] > 0 else 1)})
            if (blocking := _primal_ratio_test(vertex, direction)) is None:
                return ExactOutcome(Status.UNBOUNDED, vertex.x, ray=direction, basis=vertex.status)
            (step, leaving, side), status = blocking, vertex.status.copy()
            status[entering], status[leaving] = BASIC, side
            self._move(status, step, monitor)
        return ExactOutcome(Status.OPTIMAL, vertex.x, vertex.true_duals[0], basis=vertex.status)

    def _chosen(self, infeasibilities: Floats) -> int:
        return int(np.argmax(infeasibilities > 0 if self._is_cycling else infeasibilities))

    def _move(self, status: Statuses, step: Number, monitor: Monitor) -> None:
        monitor.before_pivot()
        self.vertex, digest = Vertex(self.vertex.lp, status), blake2b(status.tobytes()).digest()
        if step:
            self._seen, self._is_cycling = set(), False
        self._is_cycling |= digest in self._seen
        self._seen.add(digest)
        monitor.after_pivots(1, degenerate=int(step == 0))


def _width(vertex: Vertex, v: int) -> Number | None:
    """The distance to a nonbasic variable's other bound. None if it may not flip to there."""
    lower, upper, status = vertex.lp.lower, vertex.lp.upper, vertex.status[v]
    if status == FREE or abs((upper if status == AT_LOWER else lower).floats[v]) >= FAR:
        return None
    return upper.at(v) - lower.at(v)


def _flipped(status: Statuses, flips: list[int]) -> Statuses:
    status = status.copy()
    status[flips] = np.where(status[flips] == AT_LOWER, AT_UPPER, AT_LOWER)
    return status


def _shifted_reduced_costs(vertex: Vertex) -> Sparse:
    """The reduced costs, with each that is wrong or zero made tiny, random and of the right sign.

    Zero would do for dual feasibility, but ties in the ratio test make for many idle pivots.
    """
    (y, signs), rng = vertex.true_duals, random.Random(0)
    is_right = (signs != 0) & (vertex.gains(signs) == 0)
    costs = vertex.lp.exact_reduced_costs(y, np.flatnonzero(is_right))
    least = min(map(abs, costs.values()), default=ratio(1))
    tiny = ratio(2) ** (exponent(least) - 64)
    for side, sign in ((AT_LOWER, 1), (AT_UPPER, -1)):
        for v in np.flatnonzero(~is_right & (vertex.status == side)).tolist():
            costs[v] = sign * tiny * rng.randrange(1 << 20, 1 << 21)
    return costs


def _pivot_row(vertex: Vertex, leaving: int, sign: int) -> tuple[Sparse, Sparse, list[int]]:
    """How ``sign`` times the leaving variable depends on the nonbasic ones.

    Returns the rows' multipliers, the nonzero rates, and the variables that have room to lower it.
    """
    n = vertex.lp.shape[1]
    lp = vertex.lp._replace(cost=ExactVector.of({leaving: ratio(sign)} if leaving < n else {}, n))
    y = vertex.row_duals(lp, {} if leaving < n else {leaving - n: ratio(-sign)})
    can_move = (vertex.status != BASIC) & vertex.gaps.any(axis=0)
    rates = lp.exact_reduced_costs(y, np.flatnonzero(can_move))
    return y, rates, [v for v, rate in rates.items() if vertex.gaps[int(rate < 0), v] > 0]


def _dual_ratio_test(
    vertex: Vertex, costs: Sparse, rates: Sparse, candidates: list[int], excess: Number
) -> tuple[Number, int, list[int]]:
    """The step, the entering variable, and those that flip without using up ``excess``."""
    stops, flips = [], list[int]()
    for v in candidates:
        vertex.lp.matrix.check_time()
        stops.append((-costs.get(v, ZERO) / rates[v], v))
    heapq.heapify(stops)
    while True:
        vertex.lp.matrix.check_time()
        step, v = heapq.heappop(stops)
        width = _width(vertex, v)
        if not stops or width is None or (excess := excess - abs(rates[v]) * width) <= 0:
            return step, v, flips
        flips.append(v)


def _primal_ratio_test(vertex: Vertex, direction: Sparse) -> tuple[Number, int, np.int8] | None:
    """The step, the leaving variable and the bound that it reaches. None if nothing blocks."""
    lp, (m, n) = vertex.lp, vertex.lp.shape
    row_rates = lp.matrix.times(direction, np.arange(m))
    rates = direction | {n + i: rate for i, rate in enumerate(row_rates) if rate}
    blocking = [v for v, rate in rates.items() if (lp.upper if rate > 0 else lp.lower).is_finite(v)]
    sides = [int(rates[v] > 0) for v in blocking]
    stops = zip(vertex.exact_gaps(sides, blocking), blocking, sides, strict=True)
    return min(
        ((gap / abs(rates[v]), v, AT_UPPER if side else AT_LOWER) for gap, v, side in stops),
        default=None,
    )

"""The exact status of a problem, starting from what float64 found.

A basis that was found infeasible or unbounded need not yield the ray. So rays are computed as the
exact optima of two auxiliary problems, which float64 can again nearly solve.
"""

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._exact.numbers import ZERO, Number, Sparse, ratio
from rlugpu._exact.problem import ExactLp, ExactMatrix, ExactVector
from rlugpu._exact.simplex import ExactSimplex
from rlugpu._exact.vertex import ExactOutcome, Vertex
from rlugpu._exact.vertex_refinement import refined
from rlugpu._lp.arrays import stack
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.options import Options
from rlugpu._lp.package import Objective
from rlugpu._lp.result import STOPS, Status
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu._solver.device_rules import plan_device
from rlugpu._solver.job import Job
from rlugpu._solver.stages import solve_in_full
from rlugpu._solver.supervision import supervise
from rlugpu_kernels.layout import Statuses

_WITHOUT_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED)


def decide(
    lp: ExactLp, basis: Statuses, hint: Status, options: Options, monitor: Monitor
) -> ExactOutcome:
    if lp.is_crossed:
        return ExactOutcome(Status.INFEASIBLE, ray={})
    if hint not in _WITHOUT_OPTIMUM:
        vertex, hint = refined(Vertex(lp, basis), monitor)
        if hint not in _WITHOUT_OPTIMUM:
            return ExactSimplex(vertex).run(monitor)
    n = lp.shape[1]
    nearest = _optimum(_phase_one_problem(lp), options, monitor)
    if n in (x := nearest.x or {}):
        return ExactOutcome(Status.INFEASIBLE, ray=nearest.y)
    if lp.cost.dot(ray := _optimum(lp.cone(1.0), options, monitor).x or {}) < 0:
        return ExactOutcome(Status.UNBOUNDED, x, ray=ray)
    assert nearest.basis is not None
    return _from_basis(lp, np.delete(nearest.basis, n), monitor)


def _optimum(lp: ExactLp, given: Options, monitor: Monitor) -> ExactOutcome:
    """The exact optimum of an auxiliary problem, which is known to have one."""
    keywords = {"device": "cpu", "threads": given.threads, **monitor.limits_left()}
    options = Options.from_keywords(keywords)
    job = Job.of(lp.in_floats(), options, None, Objective(False, 0.0))
    found = supervise(job, plan_device(CPU, options), solve_in_full)[1].solution
    monitor.counts.iterations += job.monitor.counts.iterations
    if found.status in STOPS:
        raise Stop(found.status)
    return _from_basis(lp, np.concatenate(found.start), monitor)


def _from_basis(lp: ExactLp, basis: Statuses, monitor: Monitor) -> ExactOutcome:
    return ExactSimplex(refined(Vertex(lp, basis), monitor)[0]).run(monitor)


def _phase_one_problem(lp: ExactLp) -> ExactLp:
    """Phase 1: minimise an artificial column, a unit of which makes one chosen point feasible.

    If it cannot reach zero, the duals are Farkas multipliers.
    """
    (m, n), matrix = lp.shape, lp.matrix

    def nearest(v: int, value: Number) -> Number:
        lower, upper = lp.lower.bound(v), lp.upper.bound(v)
        value = value if lower is None else max(value, lower)
        return value if upper is None else min(value, upper)

    rows = enumerate(matrix.times({j: nearest(j, ZERO) for j in range(n)}, np.arange(m)))
    lacking = {i: lack for i, value in rows if (lack := nearest(n + i, value) - value)}
    column = DenseMatrix.of(ExactVector.of(lacking, m).floats[None], CPU)
    entries = {i: matrix.unrounded.get(i, {}) | {n: lack} for i, lack in lacking.items()}

    def widened(side: ExactVector, bound: float) -> ExactVector:
        own: Sparse = {v + (v >= n): value for v, value in side.unrounded.items()}
        return ExactVector(np.insert(side.floats, n, bound), own)

    cost, floats = ExactVector.of({n: ratio(1)}, n + 1), stack(matrix.floats.T, column).T
    wider = ExactMatrix(floats, matrix.unrounded | entries, matrix.check_time)
    return ExactLp(cost, wider, widened(lp.lower, 0.0), widened(lp.upper, np.inf))

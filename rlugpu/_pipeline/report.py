"""From the outcome of the stages to the user's ``Result``."""

import time

import numpy as np

from rlugpu._backend.interface import Backend
from rlugpu._pipeline.records import Job, Outcome
from rlugpu._plan.plan import Plan
from rlugpu._values.minimization import BASIC, Minimization, Solution
from rlugpu._values.package import Answer, package
from rlugpu._values.result import Choice, Result, Stats, Status

_NEGLIGIBLE = 1e-8  # of its terms: a basic column's reduced cost is then given as zero
_COST_WITHOUT_OPTIMUM = {Status.INFEASIBLE: np.nan, Status.UNBOUNDED: -np.inf}


def report(job: Job, outcome: Outcome, home: Backend) -> Result:
    solution, plan, _ = outcome
    answer, stats = _answer(job.lp, solution), _stats(job, plan, solution)
    result = package(answer, job.objective, job.monitor.iterations, plan.backend.name, stats, home)
    if job.watcher is not None:
        job.watcher.finish(result)
    return result


@np.errstate(all="ignore")  # without a verdict, the values may have overflowed
def _answer(lp: Minimization, solution: Solution) -> Answer:
    status, x, y = solution.status, solution.x + 0.0, solution.y + 0.0  # copies, without -0.0
    rows, prices = solution.sums or lp.matrix.evaluate(x, y)
    reduced_costs = lp.cost - prices[0]
    if status == Status.OPTIMAL:
        negligible = np.abs(reduced_costs) <= _NEGLIGIBLE * (1 + prices[1])
        reduced_costs[negligible & (solution.column_status == BASIC)] = 0.0
    cost = _COST_WITHOUT_OPTIMUM.get(status, solution.cost)
    cost = lp.cost.dot(x) if cost is None else cost
    return Answer(status, cost, x, rows[0], y, reduced_costs, *solution.start, solution.ray)


def _stats(job: Job, plan: Plan, solution: Solution) -> Stats:
    monitor, options, choices = job.monitor, job.options, plan.choices()
    method = str(plan.method.value or options.method)
    if method == "auto":
        method = monitor.first_method or "dual"
        if "method" in choices:
            choices["method"] = Choice(method, plan.method.reason)
    total, ended_at = time.perf_counter() - monitor.started, monitor.method_ended_at
    return Stats(
        total_time=total,
        presolve_time=monitor.presolve_time,
        simplex_time=total - monitor.presolve_time - monitor.interior_time - monitor.certify_time,
        certify_time=monitor.certify_time,
        factorizations=sum(monitor.factorizations.values()),
        factorization_reasons=monitor.factorizations,
        reduced_dimension=int(np.count_nonzero(solution.column_status == BASIC)),
        method=method,
        factor=_factor_name(str(plan.factor.value or options.factor), method),
        dualized=bool(plan.dualize.value),
        sifting_rounds=monitor.sifting_rounds,
        degenerate_pivots=monitor.degenerate,
        finishing_pivots=0 if ended_at is None else monitor.iterations - ended_at,
        compile_time=monitor.compile_time,
        plan=choices,
        recovery=monitor.recovery,
        interior_iterations=monitor.interior_iterations,
        interior_time=monitor.interior_time,
        crossover_pivots=monitor.crossover_pivots,
    )


def _factor_name(planned: str, method: str) -> str:
    """Two of the textbook's methods keep no factor."""
    if method in ("naive", "tableau"):
        return "tableau"
    return "inverse" if planned == "auto" else planned

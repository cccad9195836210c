"""From the outcome of the stages to the user's ``Result``."""

import numpy as np

from rlugpu._backend.interface import Backend
from rlugpu._lp.minimization import BASIC, Minimization, Solution
from rlugpu._lp.package import Answer, package
from rlugpu._lp.result import Choice, Result, Stats, Status
from rlugpu._solver.job import Job, Outcome

_NEGLIGIBLE = 1e-8  # a basic column's reduced cost this small, relative to its terms, is zeroed
_COST_WITHOUT_OPTIMUM = {Status.INFEASIBLE: np.nan, Status.UNBOUNDED: -np.inf}


def report(job: Job, outcome: Outcome, home: Backend) -> Result:
    answer, stats = _answer(job.lp, outcome.solution), _stats(job, outcome)
    iterations, device = job.monitor.counts.iterations, outcome.plan.backend.name
    result = package(answer, job.objective, iterations, device, stats, home)
    if job.watcher is not None:
        job.watcher.finish(result)
    return result


@np.errstate(all="ignore")  # the values of a failed or unfinished solve may have overflowed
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


def _stats(job: Job, outcome: Outcome) -> Stats:
    solution, plan, _, recovery = outcome
    counts, options, choices = job.monitor.counts, job.options, plan.choices()
    method = str(plan.method.value or options.method)
    if method == "auto":
        method = counts.first_method or "dual"
        if "method" in choices:
            choices["method"] = Choice(method, plan.method.reason)
    total, ended_at = job.monitor.limits.elapsed(), counts.paper_method_pivots
    return Stats(
        total_time=total,
        presolve_time=counts.presolve_time,
        simplex_time=total - counts.presolve_time - counts.interior_time - counts.certify_time,
        certify_time=counts.certify_time,
        factorizations=sum(counts.factorizations.values()),
        factorization_reasons=counts.factorizations,
        reduced_dimension=int(np.count_nonzero(solution.column_status == BASIC)),
        method=method,
        factor=_factor_name(str(plan.factor.value or options.factor), method),
        dualized=bool(plan.dualize.value),
        sifting_rounds=counts.sifting_rounds,
        degenerate_pivots=counts.degenerate_pivots,
        finishing_pivots=0 if ended_at is None else counts.iterations - ended_at,
        compile_time=job.monitor.limits.compile_time(),
        plan=choices,
        recovery=recovery,
        interior_iterations=counts.interior_iterations,
        interior_time=counts.interior_time,
        crossover_pivots=counts.crossover_pivots,
    )


def _factor_name(planned: str, method: str) -> str:
    """The factor to report in the stats. The naive and tableau methods keep none."""
    if method in ("naive", "tableau"):
        return "tableau"
    return "inverse" if planned == "auto" else planned

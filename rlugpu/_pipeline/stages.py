"""A solve, top to bottom: presolve, scale, start, pivot, undo, certify.

``_entry.solve`` checks and plans before these stages, and packages their outcome. A model, a batch
and the papers' methods call the same ones.
"""

import time
from dataclasses import replace

from rlugpu._certify import certificates
from rlugpu._pipeline.attempts import first_attempt
from rlugpu._pipeline.pivoting import load, pivot
from rlugpu._pipeline.records import Attempt, Job, Outcome, Setup
from rlugpu._pipeline.recovery import RECOVERY, next_attempt
from rlugpu._plan.plan import Plan
from rlugpu._presolve.order import presolve
from rlugpu._start.first_basis import first_basis
from rlugpu._values.minimization import Solution
from rlugpu._values.result import STOPS, Status


def solve_in_full(job: Job, plan: Plan) -> Outcome:
    warm, check_time = job.basis is not None, job.monitor.check_time
    plan, presolved = presolve(job.lp, plan, job.options, warm, check_time)
    return carry_out(job, first_attempt(job, plan, presolved))


def carry_out(job: Job, attempt: Attempt) -> Outcome:
    conflict = attempt.presolved.conflict
    if conflict is not None and (proved := certify(job, conflict)):
        job.monitor.end_presolve()
        return Outcome(proved, attempt.plan)
    return conclude(job, set_up(job, attempt))


def set_up(job: Job, attempt: Attempt) -> Setup:
    plan, lp = attempt.plan, attempt.presolved.lp
    scaled = attempt.scale(lp._replace(matrix=lp.matrix.on(plan.backend)))
    start = first_basis(plan, scaled, attempt.start)
    job.monitor.end_presolve()
    return Setup(plan, attempt.presolved, load(job, attempt, scaled, start), attempt.accuracy)


def conclude(job: Job, setup: Setup) -> Outcome:
    """Pivot until an answer is certified, a limit is reached, or no step of recovery is left."""
    plan, steps = setup.plan, iter(RECOVERY)
    while True:
        found = pivot(job, setup)
        solution = job.monitor.reached = setup.undo(found)
        if solution.status in STOPS:
            return Outcome(solution, plan, setup)
        if proved := certify(job, solution):
            return Outcome(proved, plan, setup)
        if (attempt := next_attempt(steps, job, setup, found, solution)) is None:
            return Outcome(replace(solution, status=Status.NUMERICAL_ERROR, ray=None), plan)
        setup = set_up(job, attempt)


def certify(job: Job, solution: Solution) -> Solution | None:
    started, options = time.perf_counter(), job.options
    proved = certificates.certify(
        job.lp, solution, options.primal_tolerance, options.dual_tolerance
    )
    job.monitor.certify_time += time.perf_counter() - started
    return proved

"""A solve, top to bottom: presolve, scale, start, pivot, undo, certify.

``_entry.solve`` checks and plans before these stages, and packages their outcome. A model, a batch
and the papers' methods call the same ones.
"""

import time

from rlugpu._certify import certificates
from rlugpu._certify.certificates import Judgement, is_in_doubt
from rlugpu._pipeline.attempts import first_attempt
from rlugpu._pipeline.on_trial import on_trial
from rlugpu._pipeline.pivoting import load, pivot
from rlugpu._pipeline.records import Attempt, Job, Outcome, Setup
from rlugpu._pipeline.recovery import Failure, last_resort, next_attempt
from rlugpu._plan.devices import after_running_out, plan_faster_device
from rlugpu._plan.plan import Plan
from rlugpu._plan.trial import Trial
from rlugpu._presolve.order import presolve
from rlugpu._scale.scaling import Scaled
from rlugpu._start.first_basis import first_basis
from rlugpu._values.minimization import Solution
from rlugpu._values.result import STOPS


def solve_in_full(job: Job, plan: Plan) -> Outcome:
    warm, check_time = job.basis is not None, job.monitor.check_time
    plan, presolved = presolve(job.working, plan, job.options, warm, check_time)
    attempt = first_attempt(job, plan, presolved)
    faster = plan_faster_device(attempt.plan, presolved.lp, job.options)
    if faster.backend is plan.backend:
        return carry_out(job, attempt if faster is attempt.plan else attempt._replace(plan=faster))
    try:
        with faster.backend.activate():
            return carry_out(job, first_attempt(job, faster, presolved))
    except MemoryError:
        plan = plan._replace(device=after_running_out(faster.backend).device)
        job.monitor.plan = None
    return carry_out(job, first_attempt(job.going_on(), plan, presolved))


def carry_out(job: Job, attempt: Attempt) -> Outcome:
    conflict = attempt.presolved.conflict
    if conflict is not None and (judgement := certify(job, conflict)).passes:
        job.monitor.end_presolve()
        return Outcome(judgement.solution, attempt.plan)
    setup = set_up(job, attempt)
    scaled, tableau = setup.pivoter.scaled, setup.pivoter.tableau
    trial = None if attempt.start else Trial.of(attempt.plan, scaled.lp, job.options)
    if trial is None or tableau is None:
        return conclude(job, setup)
    with on_trial(trial, tableau, job.monitor):
        found = pivot(job, setup)
    if trial.verdict is None:
        return conclude(job, setup, found)
    job.monitor.reached = setup.undo(found)
    attempt = attempt._replace(plan=trial.verdict, start=found.start)
    del setup, tableau  # the interior method needs their memory
    return conclude(job, set_up(job, attempt, scaled))


def set_up(job: Job, attempt: Attempt, scaled: Scaled | None = None) -> Setup:
    plan, guess = attempt.plan, None
    scaled = scaled or attempt.scaled()
    job.monitor.end_presolve()
    if plan.start.value == "interior":
        from rlugpu._pipeline.interior_start import interior_guess

        job.monitor.plan = plan
        guess = interior_guess(job, attempt, scaled)
    start = first_basis(plan, scaled, attempt.start) if guess is None else guess.start
    pivoter = load(job, attempt, scaled, start)
    return Setup(plan, attempt.presolved, pivoter, attempt.accuracy, attempt.is_precise, guess)


def conclude(job: Job, setup: Setup, found: Solution | None = None) -> Outcome:
    """Pivot until an answer is certain, a limit is reached, or no step of recovery is left."""
    plan, asked, monitor = setup.plan, job, job.monitor
    while True:
        found = found or pivot(job, setup)
        solution = monitor.reached = setup.undo(found)
        if solution.status in STOPS:
            return Outcome(solution, plan, None if monitor.recovery else setup)
        judgement = certify(job, solution)
        if judgement.passes and (setup.is_precise or not is_in_doubt(job.lp, judgement)):
            return Outcome(judgement.solution, plan, setup if job is asked else None)
        if judgement.passes:
            monitor.doubted = judgement.solution
        failure = Failure(job, setup, found, solution, judgement)
        if (retry := next_attempt(failure)) is None:
            return Outcome(last_resort(failure), plan)
        job, attempt = retry
        setup, found = set_up(job, attempt), None


def certify(job: Job, solution: Solution) -> Judgement:
    started, judgement = time.perf_counter(), certificates.certify(job.lp, solution, job.tolerances)
    job.monitor.certify_time += time.perf_counter() - started
    return judgement

"""A solve, top to bottom: presolve, scale, start, pivot, undo, certify.

``_api.solve`` checks and plans before these stages, and packages their outcome. A model, a batch
and the papers' methods call the same ones.
"""

import time

from rlugpu._certify import certificates
from rlugpu._certify.certificates import CertificateCheck, is_in_doubt
from rlugpu._lp.minimization import Solution
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import STOPS
from rlugpu._presolve.order import presolve
from rlugpu._presolve.scaling import Scaled
from rlugpu._solver.attempts import first_attempt
from rlugpu._solver.cut_short import CutShort, reporting_if_stopped
from rlugpu._solver.device_rules import after_running_out, plan_faster_device
from rlugpu._solver.job import Attempt, Job, Outcome, Setup
from rlugpu._solver.pivoting import load, pivot, pivot_on_trial, so_far
from rlugpu._solver.recovery import Failure, last_resort, may_stand, next_attempt
from rlugpu._start.first_basis import first_basis
from rlugpu._start.trial import InteriorTrial


def solve_in_full(job: Job, plan: Plan) -> Outcome:
    """Presolve and solve, on a GPU if that looks faster and as long as its memory lasts."""
    warm, check_time = job.basis is not None, job.monitor.limits.check_time
    plan, presolved = presolve(job.working, plan, job.options, warm, check_time)
    attempt = first_attempt(job, plan, presolved)
    faster = plan_faster_device(attempt.plan, presolved.lp, job.options)
    if faster.backend is plan.backend:
        return carry_out(job, attempt if faster is attempt.plan else attempt._replace(plan=faster))
    try:
        with reporting_if_stopped(job, faster), faster.backend.activate():
            return carry_out(job, first_attempt(job, faster, presolved))
    except CutShort as cut:
        if not isinstance(cut.cause, MemoryError):
            raise
        plan = plan._replace(device=after_running_out(faster.backend).device)
        job = job.going_on_from(cut.reached)
    return carry_out(job, first_attempt(job, plan, presolved))


def carry_out(job: Job, attempt: Attempt) -> Outcome:
    """Run one attempt, switching to an interior start if the first pivots favour it."""
    conflict = attempt.presolved.conflict
    if conflict is not None and (check := certify(job, conflict)).passes:
        job.end_presolve()
        return Outcome(check.solution, attempt.plan)
    with reporting_if_stopped(job, attempt.plan):
        setup = set_up(job, attempt)
    scaled = setup.pivoter.scaled
    trial = None if attempt.start else InteriorTrial.of(attempt.plan, scaled.lp, job.options)
    if trial is None:
        return conclude(job, setup)
    if found := pivot_on_trial(job, setup, trial):
        return conclude(job, setup, found)
    # The trial expects an interior start to be faster. Should that fail, the simplex goes on here.
    attempt = attempt._replace(plan=trial.interior_plan(), start=(found := so_far(setup)).start)
    with reporting_if_stopped(job, attempt.plan, setup.undo(found)):
        del setup  # the interior method needs its memory
        return conclude(job, set_up(job, attempt, scaled))


def set_up(job: Job, attempt: Attempt, scaled: Scaled | None = None) -> Setup:
    """Scale the problem, find a first basis, and load it into a pivoter."""
    plan, guess = attempt.plan, None
    scaled = scaled or attempt.scaled()
    if attempt.start is None:  # a given basis is still loaded, since it may be optimal already
        job.monitor.limits.check_time()
    job.end_presolve()
    if plan.start.value == "interior":
        from rlugpu._solver.interior_start import interior_point

        guess = interior_point(job, attempt, scaled)
    start = first_basis(plan, scaled, attempt.start) if guess is None else guess.start
    pivoter = load(job, attempt, scaled, start)
    return Setup(plan, attempt.presolved, pivoter, attempt.accuracy, attempt.precision, guess)


def conclude(job: Job, setup: Setup, found: Solution | None = None) -> Outcome:
    """Pivot until an answer is certain, a limit is reached, or no step of recovery is left."""
    plan, working = setup.plan, job.working
    found = found or pivot(job, setup)
    while (solution := setup.undo(found)).status not in STOPS:
        with reporting_if_stopped(job, plan, solution):
            check = certify(job, solution)
            if check.passes and (setup.precision != "float64" or not is_in_doubt(job.lp, check)):
                reusable = setup if job.working is working else None
                return Outcome(check.solution, plan, reusable, job.recovery.steps)
            if check.passes and may_stand(check):
                job = job._replace(recovery=job.recovery._replace(doubted=check.solution))
            failure = Failure(job, setup, found, solution, check)
            if (retry := next_attempt(failure)) is None:
                return Outcome(last_resort(failure), plan, None, job.recovery.steps)
        job, attempt = retry
        with reporting_if_stopped(job, plan, solution):
            found = pivot(job, setup := set_up(job, attempt))
    return Outcome(solution, plan, None if job.recovery.steps else setup, job.recovery.steps)


def certify(job: Job, solution: Solution) -> CertificateCheck:
    started, check = time.perf_counter(), certificates.certify(job.lp, solution, job.tolerances)
    job.monitor.counts.certify_time += time.perf_counter() - started
    return check

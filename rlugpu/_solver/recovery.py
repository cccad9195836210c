"""What is tried while an answer fails its certificate, or is in doubt. ``RECOVERY`` is the list."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rlugpu._certify.certificates import CertificateCheck
from rlugpu._exact.refinement import Refiner
from rlugpu._lp.minimization import Solution, Start, stacked_bounds, with_stacked_bounds
from rlugpu._lp.result import CERTIFIED_STATUSES, Choice, Status
from rlugpu._presolve.scaling import unscaled
from rlugpu._presolve.scaling_by_proof import scale_by_proof
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._solver.attempts import attempt_as_given, first_attempt
from rlugpu._solver.job import Attempt, Job, Setup
from rlugpu._solver.rules import BY_FEASIBILITY, FROM_A_BASIS
from rlugpu._solver.widening import widened
from rlugpu_kernels.certify.dense_proofs import QUICK_EXACT_WORK, exact_work
from rlugpu_kernels.layout import Floats

_SLIGHT_DOUBT = 10  # times the tolerance
_FAILED = "the certificate failed"
_MOST_EXACT_WORK = 5e7  # in the units of ``exact_work``: some seconds
_NEARLY_A_PROOF = 1e6  # a ray within this multiple of its allowed error may still guide widening


class Failure(NamedTuple):
    """A failed or doubted answer. ``found`` is the pivoter's; ``solution`` is it, postsolved."""

    job: Job
    setup: Setup
    found: Solution
    solution: Solution
    check: CertificateCheck


Retry = tuple[Job, Attempt]
Step = Callable[[Failure], Retry | None]  # None where the step does not apply


def restore_far_bounds(failure: Failure) -> Retry | None:
    """Put back the huge bounds that were treated as infinite, if the answer violates one."""
    job, solution = failure.job, failure.solution
    if job.working is job.lp or solution.status not in (Status.OPTIMAL, Status.UNBOUNDED):
        return None
    working, true = stacked_bounds(job.working), stacked_bounds(job.lp)
    set_aside, values = np.isinf(working) & np.isfinite(true), _all_values(job, solution.x)
    beyond = np.array([values < true[0], values > true[1]])
    if solution.ray is not None:
        change = _all_values(job, solution.ray)
        beyond |= [change < 0, change > 0]
    if not (beyond & set_aside).any():
        return None
    job = job._replace(working=with_stacked_bounds(job.lp, np.where(set_aside, true, working)))
    return job, _as_given(job, failure, solution.start)


def widen_noisy_bounds(failure: Failure) -> Retry | None:
    """Widen the bounds, if they conflict by no more than their noise."""
    job, (solution, errors) = failure.job, failure.check
    if solution.status != Status.INFEASIBLE or errors.proof > _NEARLY_A_PROOF or errors.gap <= 1:
        return None
    assert solution.ray is not None
    wider = widened(job, solution.ray, job.recovery.steps.count("widen_noisy_bounds"))
    if wider is None:
        return None
    if errors.proof <= 1 and errors.gap < np.inf:
        job = job._replace(recovery=job.recovery._replace(noisy_conflict=solution))
    job = job._replace(working=wider)
    return job, _as_given(job, failure, solution.start)


def find_the_point_of_a_ray(failure: Failure) -> Retry | None:
    """Solve without dualising: an infeasible dual gives a ray, but no feasible point."""
    job, setup, _, solution, _ = failure
    if setup.plan.dualize.value and solution.status == Status.UNBOUNDED:
        return job, _as_given(job, failure, solution.start)
    return None


def confirm(failure: Failure) -> Retry | None:
    """Solve again in higher precision, if the answer passes its certificate but is in doubt."""
    if not failure.check.passes:
        return None
    is_quick = exact_work(*failure.job.lp.matrix.shape) <= QUICK_EXACT_WORK
    return pivot_exactly(failure) if is_quick else refine(failure)


def forget_the_interior_point(failure: Failure) -> Retry | None:
    """Restart from the slack basis, if the crossover's was too near singular to pivot from."""
    job, setup, found, *_ = failure
    if setup.guess is None or found.status != Status.NUMERICAL_ERROR:
        return None
    return job, first_attempt(_from_the_slack_basis(job), setup.plan, setup.presolved)


def tighten(failure: Failure) -> Retry:
    """Go on with a fresh factor, refined solves, and tolerances ten thousand times finer."""
    job, setup, found, *_ = failure
    no_sifting = Choice(False, _FAILED)
    plan = setup.plan._replace(start=FROM_A_BASIS, method=BY_FEASIBILITY, sifting=no_sifting)
    return job, Attempt(plan, setup.presolved, found.start, Accuracy.of(job.options, 1e-4))


def undo_presolve(failure: Failure) -> Retry:
    """Solve the problem as given, scaled afresh, from the basis reached."""
    return failure.job, _as_given(failure.job, failure, failure.solution.start, tightening=1e-4)


def rescale_by_the_proof(failure: Failure) -> Retry | None:
    """Refine under scales that magnify the proof's flaw, which the present scales make tiny."""
    solution, errors = failure.check
    if solution.status not in CERTIFIED_STATUSES or not errors.proof > 1:
        return None
    job, attempt = undo_presolve(failure)
    earlier = None if failure.setup.presolved.reductions else failure.setup.pivoter.scaled
    scale = partial(scale_by_proof, solution, earlier)
    return job, attempt._replace(scale=scale, new_pivoter=Refiner, precision="refined")


def drop_the_scales(failure: Failure) -> Retry:
    job, attempt = undo_presolve(failure)
    return job, attempt._replace(scale=unscaled)


def try_the_other_method(failure: Failure) -> Retry:
    """Swap primal and dual. Start from the slack basis, as the one reached may be at fault."""
    job = failure.job
    attempt = _as_given(job, failure, None, tightening=1e-2)
    other = Choice("dual" if job.monitor.counts.first_method == "primal" else "primal", _FAILED)
    return job, attempt._replace(plan=attempt.plan._replace(method=other))


def refine(failure: Failure) -> Retry | None:
    """Iterative refinement of the whole problem, from the basis reached."""
    if failure.setup.precision != "float64":
        return None
    job, attempt = undo_presolve(failure)
    return job, attempt._replace(new_pivoter=Refiner, precision="refined")


def pivot_exactly(failure: Failure) -> Retry | None:
    job, start = failure.job, failure.solution.start
    if exact_work(*job.lp.matrix.shape) > _MOST_EXACT_WORK or failure.setup.precision == "exact":
        return None
    from rlugpu._exact.pivoter import ExactPivoter  # this imports FLINT, if it is installed

    attempt = _as_given(job, failure, start)
    return job, attempt._replace(scale=unscaled, new_pivoter=ExactPivoter, precision="exact")


# Each step, and how often it may be taken. The first that applies is taken. Once an answer has
# passed and is only in doubt, just the first four are tried.
_FIRST_STEPS: tuple[tuple[Step, int], ...] = (
    (restore_far_bounds, 1),
    (widen_noisy_bounds, 8),
    (find_the_point_of_a_ray, 1),
    (confirm, 4),
)
RECOVERY: tuple[tuple[Step, int], ...] = (
    *_FIRST_STEPS,
    (forget_the_interior_point, 1),
    (tighten, 1),
    (undo_presolve, 1),
    (refine, 1),
    (rescale_by_the_proof, 6),
    (drop_the_scales, 1),
    (try_the_other_method, 1),
    (refine, 3),
    (pivot_exactly, 4),
)


def next_attempt(failure: Failure) -> Retry | None:
    failure.job.monitor.limits.check_time()
    taken, doubted, _ = failure.job.recovery
    for step, most in RECOVERY if doubted is None else _FIRST_STEPS:
        if taken.count(step.__name__) < most and (retry := step(failure)):
            job, attempt = retry
            recovery = job.recovery._replace(steps=(*taken, step.__name__))
            return job._replace(recovery=recovery), attempt
    return None


def may_stand(check: CertificateCheck) -> bool:
    """Whether an answer that passed, but is in doubt, is given if it cannot be confirmed.

    An optimum is not, if rounding or a missed bound may have moved its objective noticeably.
    """
    return check.solution.status != Status.OPTIMAL or check.errors.doubt <= _SLIGHT_DOUBT


def last_resort(failure: Failure) -> Solution:
    """The answer to give once no step of recovery is left.

    An answer that passed but is in doubt stands, unless exact arithmetic has contradicted it. So
    does a proof of infeasibility, however slight, if widening left too large a duality gap.
    """
    (solution, errors), (_, doubted, conflict) = failure.check, failure.job.recovery
    is_exact = failure.setup.precision == "exact"
    if doubted and not (is_exact and solution.status not in (doubted.status, Status.INFEASIBLE)):
        return doubted
    only_gap_fails = solution.status == Status.OPTIMAL and max(errors.point, errors.proof) <= 1
    if conflict is not None and only_gap_fails:
        return conflict
    return replace(solution, status=Status.NUMERICAL_ERROR, ray=None, cost=None)


def _as_given(job: Job, failure: Failure, start: Start | None, tightening: float = 1.0) -> Attempt:
    """An attempt without presolve, by the main simplex whichever method was asked for."""
    attempt = attempt_as_given(_from_the_slack_basis(job), failure.setup.plan, start, _FAILED)
    plan = attempt.plan._replace(method=BY_FEASIBILITY)
    return attempt._replace(plan=plan, accuracy=Accuracy.of(job.options, tightening))


def _from_the_slack_basis(job: Job) -> Job:
    return job._replace(options=replace(job.options, start="slack"))


def _all_values(job: Job, x: Floats) -> Floats:
    return np.r_[x, job.lp.matrix.times(x)]

"""What is tried, in turn, while the certificate fails."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from rlugpu._pipeline.attempts import attempt_as_given
from rlugpu._pipeline.records import Attempt, Job, Setup
from rlugpu._plan.rules import BY_FEASIBILITY
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._values.minimization import Solution, Start
from rlugpu._values.result import Choice, Status

_FAILED = "the certificate failed"


class Failure(NamedTuple):
    """``found`` is the pivoter's own solution, and ``solution`` that of the problem as given."""

    job: Job
    setup: Setup
    found: Solution
    solution: Solution


Step = Callable[[Failure], Attempt | None]  # None where the step does not apply


def find_the_point_of_a_ray(failure: Failure) -> Attempt | None:
    """An infeasible dual gives a direction, but no feasible point to start it from."""
    if failure.setup.plan.dualize.value and failure.solution.status == Status.UNBOUNDED:
        return undo_presolve(failure)
    return None


def tighten(failure: Failure) -> Attempt:
    """A fresh factor, tolerances a hundred times finer, and the other method."""
    _, setup, found, _ = failure
    primal = found.status == Status.OPTIMAL or setup.plan.method.value == "dual"
    plan = setup.plan._replace(
        method=Choice("primal" if primal else "dual", _FAILED), sifting=Choice(False, _FAILED)
    )
    return Attempt(plan, setup.presolved, found.start, setup.accuracy.tightened(1e-2))


def undo_presolve(failure: Failure) -> Attempt:
    """The problem as given, scaled afresh, from the basis reached."""
    return _as_given(failure, failure.solution.start)


def start_afresh(failure: Failure) -> Attempt:
    attempt = _as_given(failure, None)
    return attempt._replace(accuracy=Accuracy.of(failure.job.options, 1e-3))


def _as_given(failure: Failure, start: Start | None) -> Attempt:
    """By the main simplex, whichever method was asked for."""
    attempt = attempt_as_given(failure.job, failure.setup.plan, start, _FAILED)
    return attempt._replace(plan=attempt.plan._replace(method=BY_FEASIBILITY))


RECOVERY: tuple[Step, ...] = (
    find_the_point_of_a_ray,
    tighten,
    tighten,
    tighten,
    undo_presolve,
    tighten,
    tighten,
    tighten,
    start_afresh,
    tighten,
)


def next_attempt(
    steps: Iterator[Step], job: Job, setup: Setup, found: Solution, solution: Solution
) -> Attempt | None:
    for step in steps:
        job.monitor.check_time()
        if (attempt := step(Failure(job, setup, found, solution))) is not None:
            job.monitor.recovery += (step.__name__,)
            return attempt
    return None

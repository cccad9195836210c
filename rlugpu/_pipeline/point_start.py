"""A start from the user's point: a crossover on the problem as given turns it into a basis."""

from dataclasses import replace

from rlugpu._pipeline.attempts import attempt_as_given
from rlugpu._pipeline.pivoting import cross_over, load
from rlugpu._pipeline.records import Job, Setup
from rlugpu._plan.plan import Plan
from rlugpu._simplex.monitor import Stop
from rlugpu._start.guess import guess_from_point
from rlugpu._values.basis import Basis
from rlugpu._values.result import STOPS
from rlugpu_kernels.layout import Floats


def with_basis_from(x: Floats, job: Job, plan: Plan) -> Job:
    """A basis can be carried through presolve and into sifting, which a point cannot."""
    plain = job._replace(options=replace(job.options, sifting=False, pricing="auto"))
    attempt = attempt_as_given(plain, plan, None, "a point was given")
    guess = guess_from_point(scaled := attempt.scaled(), x)
    job.monitor.end_presolve()
    pivoter = load(plain, attempt, scaled, guess.start)
    setup = Setup(attempt.plan, attempt.presolved, pivoter, attempt.accuracy, guess=guess)
    found = cross_over(plain, setup)
    if found.status in STOPS:
        job.monitor.reached = setup.undo(found)
        raise Stop(found.status)
    return job._replace(basis=Basis(*found.start))

"""A start from the user's point: a crossover on the problem as given turns it into a basis."""

from dataclasses import replace

from rlugpu._lp.basis import Basis
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import STOPS
from rlugpu._simplex.limits import Stop
from rlugpu._solver.attempts import attempt_as_given
from rlugpu._solver.cut_short import CutShort
from rlugpu._solver.job import Job, Setup
from rlugpu._solver.pivoting import cross_over, load
from rlugpu._start.guess import crossover_point_at
from rlugpu_kernels.layout import Floats


def with_basis_from(x: Floats, job: Job, plan: Plan) -> Job:
    """The job with a basis for ``x``. Unlike a point, a basis survives presolve and sifting."""
    plain = job._replace(options=replace(job.options, sifting=False, pricing="auto"))
    attempt = attempt_as_given(plain, plan, None, "a point was given")
    guess = crossover_point_at(scaled := attempt.scaled(), x)
    job.end_presolve()
    pivoter = load(plain, attempt, scaled, guess.start)
    setup = Setup(attempt.plan, attempt.presolved, pivoter, attempt.accuracy, guess=guess)
    found = cross_over(plain, setup)
    if found.status in STOPS:
        raise CutShort(Stop(found.status), job, plan, setup.undo(found))
    return job._replace(basis=Basis(*found.start))

"""Completing the plan for a reduced problem, and carrying the user's basis into it."""

import numpy as np

from rlugpu._lp.minimization import FREE, Minimization, Start
from rlugpu._lp.plan import Plan
from rlugpu._presolve.reduction import Presolved
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._solver.job import Attempt, Job
from rlugpu._solver.rules import as_given, plan_pivots


def first_attempt(job: Job, plan: Plan, presolved: Presolved) -> Attempt:
    """A basis that does not fit the reductions would change, which only dualising repays."""
    given = job.start()
    start = None if given is None else presolved.carry(given)
    if (
        given
        and start
        and not plan.dualize.value
        and _fits(given, job.working)
        and not _fits(start, presolved.lp)
    ):
        return attempt_as_given(job, plan, given, "the basis does not fit the reduced problem")
    plan = plan_pivots(plan, presolved.lp, job.options, warm=start is not None)
    return Attempt(plan, presolved, start, Accuracy.of(job.options))


def _fits(start: Start, lp: Minimization) -> bool:
    """Whether it is square, and each variable that rests at zero has no bound to rest on."""
    free = start.columns == FREE
    return start.is_square and bool(np.isinf([lp.lower[free], lp.upper[free]]).all())


def attempt_as_given(job: Job, plan: Plan, start: Start | None, reason: str) -> Attempt:
    plan = plan_pivots(as_given(plan, reason), job.working, job.options, warm=start is not None)
    return Attempt(plan, Presolved(job.working), start, Accuracy.of(job.options))

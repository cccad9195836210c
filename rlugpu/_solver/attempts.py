"""Completing the plan for a reduced problem, and carrying the user's basis into it."""

import numpy as np

from rlugpu._lp.minimization import FREE, Minimization, Start
from rlugpu._lp.plan import Plan
from rlugpu._presolve.reduction import Presolved
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._solver.job import Attempt, Job
from rlugpu._solver.rules import as_given, plan_pivots


def first_attempt(job: Job, plan: Plan, presolved: Presolved) -> Attempt:
    """Skips presolve if the user's basis fits only the original problem, unless it is dualised."""
    given = job.start()
    start = None if given is None else presolved.carry(given)
    is_worth_keeping = given and not plan.dualize.value and _fits(given, job.working)
    if is_worth_keeping and start and not _fits(start, presolved.lp):
        return attempt_as_given(job, plan, given, "the basis does not fit the reduced problem")
    plan = plan_pivots(plan, presolved.lp, job.options, warm=start is not None)
    return Attempt(plan, presolved, start, Accuracy.of(job.options))


def _fits(start: Start, lp: Minimization) -> bool:
    """Whether the basis is square, and each column with status FREE has no finite bound."""
    free = start.columns == FREE
    return start.is_square and bool(np.isinf([lp.lower[free], lp.upper[free]]).all())


def attempt_as_given(job: Job, plan: Plan, start: Start | None, reason: str) -> Attempt:
    plan = plan_pivots(as_given(plan, reason), job.working, job.options, warm=start is not None)
    return Attempt(plan, Presolved(job.working), start, Accuracy.of(job.options))

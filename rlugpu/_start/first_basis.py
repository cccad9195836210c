"""The basis that the plan starts from."""

from rlugpu._plan.plan import Plan
from rlugpu._scale.scaling import Scaled
from rlugpu._values.minimization import Start, slack_solution
from rlugpu._values.result import Status


def first_basis(plan: Plan, scaled: Scaled, carried: Start | None) -> Start:
    """``carried`` is the user's basis, as the reductions left it."""
    if carried is not None:
        return carried
    if plan.start.value == "crash":
        from rlugpu._start.crash import crash

        return crash(scaled)
    return slack_solution(scaled.lp, Status.INTERRUPTED).start

"""The basis that the plan starts from."""

from rlugpu._lp.minimization import Start, slack_solution
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import Scaled


def first_basis(plan: Plan, scaled: Scaled, carried: Start | None) -> Start:
    """The user's basis as ``carried`` through presolve, or else a crash or slack basis."""
    if carried is not None:
        return carried
    if plan.start.value == "crash":
        from rlugpu._start.crash import crash

        return crash(scaled)
    return slack_solution(scaled.lp, Status.INTERRUPTED).start

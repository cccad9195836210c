"""What may cut any stage short: crossed bounds, a limit, Ctrl-C, or a lack of memory."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.memory import check_room_for_vectors
from rlugpu._certify.noise import crossed_beyond_noise
from rlugpu._lp.minimization import Solution, nonbasic_status, nonbasic_value, slack_solution
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Status
from rlugpu._simplex.limits import Stop
from rlugpu._solver.cut_short import CutShort, reporting_if_stopped
from rlugpu._solver.device_rules import plan_retreat
from rlugpu._solver.job import Job, Outcome
from rlugpu._solver.point_start import with_basis_from

Route = Callable[[Job, Plan], Outcome]
_BYTES_PER_VARIABLE = 100  # for the vectors that presolve, certificate and result hold at once


def supervise(job: Job, plan: Plan, route: Route) -> tuple[Job, Outcome]:
    """Solve by ``route``. Also returns the job, which moves to the CPU if GPU memory runs out."""
    check_room_for_vectors(job.lp.matrix.shape, _BYTES_PER_VARIABLE, "solving a problem")
    try:
        # Overflow is no error here: it fails the certificate, and recovery takes over.
        with reporting_if_stopped(job, plan), plan.backend.activate(), np.errstate(all="ignore"):
            if job.has_crossed_bounds and crossed_beyond_noise(job.lp, job.tolerances[0]).any():
                unsolved = _unsolved(job, Status.INFEASIBLE)
                return job, Outcome(replace(unsolved, ray=np.zeros(unsolved.y.size)), plan)
            if job.basis is None and job.options.start_kind == "point":
                job = with_basis_from(job.options.start, job, plan)
            return job, route(job, plan)
    except CutShort as cut:
        if not isinstance(cut.cause, MemoryError):
            status = cut.cause.status if isinstance(cut.cause, Stop) else Status.INTERRUPTED
            solution = replace(cut.reached or _unsolved(job, status), status=status, ray=None)
            return job, Outcome(solution, cut.plan, None, cut.recovery)
        if plan.backend is CPU:
            m, n = job.lp.matrix.shape
            message = f"{cut.cause} (the problem has {m:,} rows and {n:,} columns)"
            raise MemoryError(message) from cut.cause
        job, plan = job.going_on_from(cut.reached), plan_retreat(plan, job.options, cut.cause)
    matrix = job.lp.matrix if job.lp.matrix.backend is CPU else job.lp.matrix.on(CPU)
    lp, working = (own._replace(matrix=matrix) for own in (job.lp, job.working))
    return supervise(job._replace(lp=lp, working=working), plan, route)


def _unsolved(job: Job, status: Status) -> Solution:
    """The user's basis, with its basic variables left at zero, or else the slack basis."""
    lp, start, slack = job.lp, job.start(), slack_solution(job.lp, status)
    if start is None or not start.is_square:
        return slack
    columns = nonbasic_status(lp.lower, lp.upper, start.columns)
    x = np.nan_to_num(nonbasic_value(lp.lower, lp.upper, columns), posinf=0, neginf=0)
    return Solution(status, x, slack.y, columns, start.rows)

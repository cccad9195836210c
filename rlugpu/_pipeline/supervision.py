"""What may cut any stage short: crossed bounds, a limit, Ctrl-C, or a lack of memory."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.memory import check_room_for_lines
from rlugpu._certify.noise import crossed_beyond_noise
from rlugpu._pipeline.point_start import with_basis_from
from rlugpu._pipeline.records import Job, Outcome
from rlugpu._plan.devices import plan_retreat
from rlugpu._plan.plan import Plan
from rlugpu._simplex.monitor import Stop
from rlugpu._values.minimization import Solution, resting_status, resting_value, slack_solution
from rlugpu._values.result import Status

Route = Callable[[Job, Plan], Outcome]
_BYTES_A_LINE = 100  # of the vectors that presolve, the certificate and the result hold at once


def supervise(job: Job, plan: Plan, route: Route) -> tuple[Job, Outcome]:
    """The job too, since it moves to the CPU if a GPU runs out of memory."""
    check_room_for_lines(job.lp.matrix.shape, _BYTES_A_LINE, "solving a problem")
    try:
        if job.has_crossed_bounds and crossed_beyond_noise(job.lp, job.tolerances[0]).any():
            unsolved = _cut_short(job, Status.INFEASIBLE)
            return job, Outcome(replace(unsolved, ray=np.zeros(unsolved.y.size)), plan)
        # Overflow is no error here: it fails the certificate, and recovery takes over.
        with plan.backend.activate(), np.errstate(all="ignore"):
            if job.basis is None and job.options.start_kind == "point":
                job = with_basis_from(job.options.start, job, plan)
            return job, route(job, plan)
    except Stop as stop:
        return job, Outcome(_cut_short(job, stop.status), job.monitor.plan or plan)
    except KeyboardInterrupt:
        return job, Outcome(_cut_short(job, Status.INTERRUPTED), job.monitor.plan or plan)
    except MemoryError as error:
        if plan.backend is CPU:
            m, n = job.lp.matrix.shape
            raise MemoryError(f"{error} (the problem has {m:,} rows and {n:,} columns)") from error
        plan, job.monitor.plan = plan_retreat(plan, job.options, error), None
    return supervise(_on_the_cpu(job), plan, route)


def _cut_short(job: Job, status: Status) -> Solution:
    """The latest solution, else the user's basis with its basic variables left at zero."""
    if (reached := job.monitor.reached) is not None:
        return replace(reached, status=status, ray=None)
    lp, start, slack = job.lp, job.start(), slack_solution(job.lp, status)
    if start is None or not start.is_square:
        return slack
    columns = resting_status(lp.lower, lp.upper, start.columns)
    x = np.nan_to_num(resting_value(lp.lower, lp.upper, columns), posinf=0, neginf=0)
    return Solution(status, x, slack.y, columns, start.rows)


def _on_the_cpu(job: Job) -> Job:
    lp = job.lp
    if lp.matrix.backend is not CPU:
        lp = lp._replace(matrix=lp.matrix.on(CPU))
    return job.going_on()._replace(lp=lp, working=job.working._replace(matrix=lp.matrix))

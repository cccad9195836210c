"""How a solve that ends early hands over what it had reached."""

from collections.abc import Iterator
from contextlib import contextmanager

from rlugpu._lp.minimization import Solution
from rlugpu._lp.plan import Plan
from rlugpu._simplex.limits import Stop
from rlugpu._solver.job import Job


class CutShort(Exception):
    """Carries an unfinished solve's last solution. ``cause`` is a Stop, Ctrl-C or MemoryError."""

    def __init__(
        self, cause: BaseException, job: Job, plan: Plan, reached: Solution | None = None
    ) -> None:
        self.cause, self.plan, self.reached = cause, plan, reached
        self.recovery = job.recovery.steps


@contextmanager
def reporting_if_stopped(job: Job, plan: Plan, reached: Solution | None = None) -> Iterator[None]:
    """If the block is cut short, report ``reached``. Where blocks nest, the innermost counts."""
    try:
        yield
    except (Stop, KeyboardInterrupt, MemoryError) as cause:
        raise CutShort(cause, job, plan, reached) from cause

"""How a solve that ends early hands over what it had reached."""

from collections.abc import Iterator
from contextlib import contextmanager

from rlugpu._lp.minimization import Solution
from rlugpu._lp.plan import Plan
from rlugpu._simplex.limits import Stop
from rlugpu._solver.job import Job


class CutShort(Exception):
    """``cause`` is a limit or a callback's ``Stop``, Ctrl-C, or a lack of memory."""

    def __init__(
        self, cause: BaseException, job: Job, plan: Plan, reached: Solution | None = None
    ) -> None:
        self.cause, self.recovery, self.plan, self.reached = (
            cause,
            job.recovery.steps,
            plan,
            reached,
        )


@contextmanager
def keeping(job: Job, plan: Plan, reached: Solution | None = None) -> Iterator[None]:
    """If the block is cut short, report ``reached``. Where blocks nest, the innermost counts."""
    try:
        yield
    except (Stop, KeyboardInterrupt, MemoryError) as cause:
        raise CutShort(cause, job, plan, reached) from cause

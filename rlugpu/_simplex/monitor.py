"""Counting pivots, and stopping at a limit or at the callback's word."""

import math
import time
from collections import Counter
from collections.abc import Callable

from rlugpu._check.options import Options
from rlugpu._plan.plan import Plan
from rlugpu._values.minimization import Solution
from rlugpu._values.result import Pivot, Status
from rlugpu_kernels.jit.clock import compile_seconds


class Stop(Exception):
    """Ends a solve without a verdict."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Monitor:
    """The clock and the counts of one solve: all that its stages share and change.

    ``observer`` is called after each pivot, and stops the solve by returning a true value.
    ``review`` is called after exactly ``review_at`` iterations.
    """

    def __init__(self, options: Options) -> None:
        self.started, self._compiled_before = time.perf_counter(), compile_seconds()
        self.presolve_time = self.certify_time = self.interior_time = 0.0
        self.interior_iterations = self.crossover_pivots = 0
        self.iterations = self.degenerate = self.sifting_rounds = 0
        self.factorizations: dict[str, int] = {}
        self.method_ended_at: int | None = None  # the pivots that a method of the papers made
        self.recovery: tuple[str, ...] = ()
        self.reached: Solution | None = None  # the latest on the host, for a solve cut short
        self.doubted: Solution | None = None  # an answer that passed, while it is being confirmed
        self.noisy_conflict: Solution | None = None  # one that bounds were widened for
        self.plan: Plan | None = None  # of an interior start, for a solve cut short in it
        self.pivot: Pivot | None = None  # the last, if its method describes it
        self.method, self.phase = "", 1
        self.first_method = ""
        self.observer: Callable[[], object] | None = None
        self.review: Callable[[], None] | None = None
        self.review_at = math.inf
        seconds, pivots = options.time_limit, options.iteration_limit
        self._deadline = self.started + (math.inf if seconds is None else seconds)
        self._limit = math.inf if pivots is None else pivots

    @property
    def compile_time(self) -> float:
        return compile_seconds() - self._compiled_before

    def end_presolve(self) -> None:
        """All the time before the first basis is loaded counts as presolve."""
        if not self.presolve_time and not self.first_method:
            self.presolve_time = time.perf_counter() - self.started - self.certify_time

    def count_factorizations(self, unreported: Counter[str]) -> None:
        for reason, count in unreported.items():
            self.factorizations[reason] = self.factorizations.get(reason, 0) + count
        unreported.clear()

    def begin(self, method: str) -> None:
        self.method, self.first_method = method, self.first_method or method

    def time_left(self) -> float:
        """Compiling does not count."""
        return max(self._deadline + self.compile_time - time.perf_counter(), 0.0)

    def limits_left(self) -> dict[str, float | None]:
        """As options, for a solve within this one."""
        pivots = None if self._limit == math.inf else max(self._limit - self.iterations, 0)
        return {"time_limit": self.time_left(), "iteration_limit": pivots}

    def lift_time_limit(self) -> None:
        """For work that must not cost an answer that is already certified."""
        self._deadline = math.inf

    def _is_out_of_time(self) -> bool:
        return time.perf_counter() >= self._deadline and self.time_left() == 0.0

    def check_time(self) -> None:
        if self._is_out_of_time():
            raise Stop(Status.TIME_LIMIT)

    def pivots_allowed(self, wanted: int) -> int:
        """None at a limit, and one at a time while someone is watching."""
        if self._is_out_of_time():
            return 0
        left = min(self._limit, self.review_at) - self.iterations
        return int(min(wanted if self.observer is None else 1, left))

    def before_pivot(self) -> None:
        if self.iterations >= self._limit:
            raise Stop(Status.ITERATION_LIMIT)
        self.check_time()

    def after_pivots(self, count: int, degenerate: int) -> None:
        self.degenerate += degenerate
        self.iterations += count
        if count and self.observer is not None and self.observer():
            raise Stop(Status.INTERRUPTED)
        if self.review is not None and self.iterations >= self.review_at:
            self.review()

"""The rule for an interior start: the simplex goes first, on trial.

A matrix does not tell whether its optimal basis is small, or a few pivots away, and then nothing
beats the simplex. Its first pivots do tell, and they are its cheapest.
"""

from typing import NamedTuple

from rlugpu._check.options import Options
from rlugpu._matrix import Matrix
from rlugpu._plan.plan import ASKED, Plan
from rlugpu._plan.work import (
    NewtonWork,
    dense_pivot,
    is_held_densely,
    least_newton_work,
    newton_work,
)
from rlugpu._values.result import Choice

_FIRST_MARK, _LEAST_MARK = 0.02, 1e6  # of the interior method's work, and in itself
_LEAST_STEP = 16  # pivots between two samples of their work
_PIVOTS_A_LINE = 4  # that are left, once B has stopped growing
_DENSE_PIVOTS, _SPARSE_PIVOTS = 7, 5  # for each infeasibility
_DENSE_GROWTH, _SPARSE_GROWTH = 0.2, 1 / 3  # lines that a growing B gains a pivot
_SURE_FROM = 0.2  # of the interior method's work; until then a sparse forecast is discounted
_NEAR_THE_OPTIMUM = Choice(False, "few pivots are left after an interior start")
_FROM_THE_CROSSOVER = Choice(
    "auto", "the primal if the crossover's basis is feasible, else the dual"
)


def with_interior_start(plan: Plan, work: NewtonWork, reason: str, options: Options) -> Plan:
    return plan._replace(
        start=Choice("interior", reason),
        sifting=_NEAR_THE_OPTIMUM if options.sifting == "auto" else plan.sifting,
        method=_FROM_THE_CROSSOVER if options.method == "auto" else Choice(options.method, ASKED),
        newton=work,
    )


class Sample(NamedTuple):
    """The simplex after some pivots. ``work`` is that of the last."""

    pivots: int
    p: int
    work: float


class _Mark(NamedTuple):
    pivots: int
    p: int
    infeasibilities: int
    spent: float


def _dense_work_ahead(earlier: _Mark, now: _Mark, shorter_side: int) -> float:
    pivots = now.pivots - earlier.pivots
    left = _DENSE_PIVOTS * min(now.infeasibilities, shorter_side)
    if now.p - earlier.p < _DENSE_GROWTH * pivots:
        left = min(left, _PIVOTS_A_LINE * now.p)
    return left * (now.spent - earlier.spent) / pivots


def _sparse_work_ahead(earlier: _Mark, now: _Mark, shorter_side: int) -> float:
    """Here a pivot may cure an infeasibility for good, and pivots get dearer as the LU fills."""
    pivots, cured = now.pivots - earlier.pivots, earlier.infeasibilities - now.infeasibilities
    left: float = _SPARSE_PIVOTS * min(now.infeasibilities, shorter_side)
    if cured > 0:
        left = min(left, pivots * now.infeasibilities / cured)
    if now.p - earlier.p < _SPARSE_GROWTH * pivots:
        left = min(left, _PIVOTS_A_LINE * now.p)
    recent, mean = (now.spent - earlier.spent) / pivots, now.spent / now.pivots
    return left * recent * min(max(recent / mean, 1.0), 4.0)


class Trial:
    """It adds up the simplex's work, and at ever wider marks weighs what is left."""

    def __init__(self, plan: Plan, matrix: Matrix, options: Options) -> None:
        self._plan, self._matrix, self._options = plan, matrix, options
        self._newton = least_newton_work(matrix, plan.backend)
        self._knows_fill = is_held_densely(matrix, plan.backend)
        self._last: Sample | None = None
        self._marked: _Mark | None = None
        self._spent, self._mark = 0.0, max(_FIRST_MARK * self._newton.total, _LEAST_MARK)
        self.verdict: Plan | None = None  # the plan to go on with, once the simplex has lost

    @classmethod
    def of(cls, plan: Plan, matrix: Matrix, options: Options) -> "Trial | None":
        """None if the options ask for a kind of pivots, or those could never take long enough."""
        wishes = options.start_kind, options.method, options.factor, options.pricing
        if set(wishes) != {"auto"} or options.form != "reduced" or plan.sifting.value:
            return None
        short = min(matrix.shape)
        most = _DENSE_PIVOTS * short * dense_pivot(matrix.shape, short, plan.backend)
        is_long = most > least_newton_work(matrix, plan.backend).total
        return cls(plan, matrix, options) if is_long else None

    def note(self, sample: Sample) -> bool:
        """Whether it is time to ``weigh``."""
        last = self._last or Sample(0, sample.p, sample.work)
        self._spent += (sample.pivots - last.pivots) * (sample.work + last.work) / 2
        self._last = sample
        return self._spent >= self._mark

    def next_sample(self) -> int:
        """In pivots from the start."""
        if self._last is None:
            return _LEAST_STEP
        pivots, _, work = self._last
        to_the_mark = int((self._mark - self._spent) / work) + 1
        return pivots + min(max(_LEAST_STEP, pivots // 3), max(to_the_mark, 4))

    def weigh(self, infeasibilities: int) -> None:
        assert self._last is not None
        earlier, now = self._marked, _Mark(*self._last[:2], infeasibilities, self._spent)
        self._marked, self._mark = now, (1.5 if self._plan.is_sparse else 2) * now.spent
        if earlier is None:
            return
        forecast = _sparse_work_ahead if self._plan.is_sparse else _dense_work_ahead
        # A simplex that has run for long is not believed to be about to end.
        ahead = max(forecast(earlier, now, min(self._matrix.shape)), now.spent / 2)
        if not self._knows_fill and self._loses(ahead):
            self._newton, self._knows_fill = newton_work(self._matrix, self._plan.backend), True
        if self._loses(ahead):
            times = ahead / self._newton.total
            reason = f"after {now.pivots:,} pivots, the rest looked like {times:.1f} times its work"
            self.verdict = with_interior_start(self._plan, self._newton, reason, self._options)

    def _loses(self, ahead: float) -> bool:
        total = self._newton.total
        doubt = max(1 - self._spent / (_SURE_FROM * total), 0) if self._plan.is_sparse else 0
        return ahead > total * (1 + doubt)

"""The rule for an interior start: the simplex goes first, on trial.

Nothing beats the simplex if the optimal basis is small or a few pivots away. The matrix does not
show whether it is, but the first pivots do, and they are the cheapest.
"""

from typing import NamedTuple

import numpy as np

from rlugpu._lp.minimization import Minimization
from rlugpu._lp.options import Options
from rlugpu._lp.plan import ASKED, NewtonWork, Plan
from rlugpu._lp.result import Choice
from rlugpu._simplex.feasibility import count_infeasibilities
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.work import dense_pivot, sparse_pivot
from rlugpu._start.newton_work import least_newton_work, newton_work

# The first checkpoint comes after this fraction of the interior method's work, or this much work.
_FIRST_CHECKPOINT, _LEAST_CHECKPOINT = 0.02, 2e6
_LEAST_DENSE_WORK = 3e7  # below it an iteration is mostly Python, which holds the GIL besides
_LEAST_STEP = 32  # pivots between two samples of their work
_GROWING = 0.25  # B counts as growing while its dimension p gains this much per pivot
_PIVOTS_PER_P = 4  # the pivots left, over p, once B has stopped growing
_PIVOTS, _MORE_PIVOTS = 4, 7  # for each infeasibility; more where flips or fill keep adding work
_SLOWING = 2  # the last infeasibilities take longer to remove than the first
_WIDE = 10  # boxed columns per row
# An uncertain forecast is discounted, less so until this fraction of the interior work is spent.
_DOUBT, _SURE_FROM = 2, 0.2
_NEAR_THE_OPTIMUM = Choice(False, "few pivots are left after an interior start")
_BY_FEASIBILITY = Choice("auto", "the primal if the crossover's basis is feasible, else the dual")


def with_interior_start(plan: Plan, work: NewtonWork, reason: str, options: Options) -> Plan:
    return plan._replace(
        start=Choice("interior", reason),
        sifting=_NEAR_THE_OPTIMUM if options.sifting == "auto" else plan.sifting,
        method=_BY_FEASIBILITY if options.method == "auto" else Choice(options.method, ASKED),
        newton=work,
    )


class _Checkpoint(NamedTuple):
    pivots: int
    p: int
    infeasibilities: int
    spent: float


def _is_wide_and_boxed(lp: Minimization) -> bool:
    return bool(np.count_nonzero(np.isfinite(lp.upper - lp.lower)) >= _WIDE * lp.row_lower.size)


def _dense_work_ahead(
    earlier: _Checkpoint, now: _Checkpoint, lp: Minimization, on_gpu: bool
) -> float:
    """Forecast the dense pivots' work. A growing B is taken to gain a row per infeasibility."""
    shape = lp.matrix.shape
    left = (_MORE_PIVOTS if _is_wide_and_boxed(lp) else _PIVOTS) * min(now.infeasibilities, *shape)
    if now.p - earlier.p < _GROWING * (now.pivots - earlier.pivots):
        return min(left, _PIVOTS_PER_P * now.p) * dense_pivot(shape, now.p, on_gpu)
    halfway = (now.p + min(now.p + now.infeasibilities, *shape)) // 2
    return left * dense_pivot(shape, halfway, on_gpu)


def _sparse_work_ahead(earlier: _Checkpoint, now: _Checkpoint, shape: tuple[int, int]) -> float:
    """Forecast the sparse pivots' work, from the fall in infeasibilities and the LU's fill."""
    pivots, removed = now.pivots - earlier.pivots, earlier.infeasibilities - now.infeasibilities
    left: float = _MORE_PIVOTS * min(now.infeasibilities, *shape)
    if removed > 0:
        left = min(left, _SLOWING * pivots * now.infeasibilities / removed)
    if now.p - earlier.p < _GROWING * pivots:
        left = min(left, _PIVOTS_PER_P * now.p)
    recent, mean = (now.spent - earlier.spent) / pivots, now.spent / now.pivots
    full = sparse_pivot(shape, shape, 15 * now.p)  # with no zero in its row or its column
    return left * max(recent, min(recent * min(recent / mean, 4.0), full))


class InteriorTrial:
    """A ``Trial`` that sums the pivots' work, and forecasts the rest at widening checkpoints."""

    def __init__(self, plan: Plan, lp: Minimization, least: NewtonWork, options: Options) -> None:
        self._plan, self._lp, self._newton, self._options = plan, lp, least, options
        self._knows_fill = least.kind == "dense"
        self._last: tuple[int, float] | None = None  # the iterations, and the last pivot's work
        self._checkpoint: _Checkpoint | None = None
        self._spent, self._due = 0.0, max(_FIRST_CHECKPOINT * least.total, _LEAST_CHECKPOINT)
        self._reason, self.next_review = "", _LEAST_STEP

    @classmethod
    def of(cls, plan: Plan, lp: Minimization, options: Options) -> "InteriorTrial | None":
        """A trial, or None if the options fix the method, or the simplex is sure to be faster."""
        wishes = options.start_kind, options.method, options.factor, options.pricing
        if set(wishes) != {"auto"} or options.form != "reduced" or plan.sifting.value:
            return None
        shape, least = lp.matrix.shape, least_newton_work(lp.matrix, plan.backend)
        if least.kind == "dense" and least.total < _LEAST_DENSE_WORK:
            return None
        most = _MORE_PIVOTS * min(shape) * dense_pivot(shape, min(shape), plan.on_gpu)
        return cls(plan, lp, least, options) if most > least.total else None

    def gives_up(self, tableau: Tableau, iterations: int) -> bool:
        work = tableau.last_pivot_work()
        last_iterations, last_work = self._last or (0, work)
        self._spent += (iterations - last_iterations) * (work + last_work) / 2
        self._last = iterations, work
        if self._spent >= self._due:
            p, infeasibilities = tableau.factor.p, count_infeasibilities(tableau)
            if self._looks_slower(_Checkpoint(iterations, p, infeasibilities, self._spent)):
                return True
        until_due = max(int((self._due - self._spent) / work) + 1, 4)
        self.next_review = iterations + min(max(_LEAST_STEP, iterations // 3), until_due)
        return False

    def interior_plan(self) -> Plan:
        """The plan to go on with, once the trial has given up on the simplex."""
        return with_interior_start(self._plan, self._newton, self._reason, self._options)

    def _looks_slower(self, now: _Checkpoint) -> bool:
        earlier = self._checkpoint
        self._checkpoint, self._due = now, (1.5 if self._plan.is_sparse else 2) * now.spent
        if earlier is None:
            return False
        if self._plan.is_sparse:
            ahead = _sparse_work_ahead(earlier, now, self._lp.matrix.shape)
        else:
            ahead = _dense_work_ahead(earlier, now, self._lp, self._plan.on_gpu)
        ahead = max(ahead, now.spent / 2)  # a solve that has run for long is not about to end
        if not self._knows_fill and self._loses(ahead):
            self._newton, self._knows_fill = newton_work(self._lp.matrix, self._plan.backend), True
        times = f"{ahead / self._newton.total:.1f} times"
        self._reason = f"after {now.pivots:,} pivots, the rest looked like {times} its work"
        return self._loses(ahead)

    def _loses(self, ahead: float) -> bool:
        """Whether the work ``ahead`` exceeds the interior method's, by a margin if uncertain."""
        total = self._newton.total
        is_uncertain = self._plan.is_sparse or _is_wide_and_boxed(self._lp)  # fill, or long steps
        doubt = max(1 - self._spent / (_SURE_FROM * total), 0) if is_uncertain else 0
        return ahead > total * (1 + _DOUBT * doubt)

"""When to trust a pivot, when to refactorise, and how to recover."""

from collections.abc import Callable

from rlugpu._simplex.monitor import Stop
from rlugpu._simplex.tableau import Tableau
from rlugpu._values.result import Status
from rlugpu_kernels.layout import DUAL, NO_VARIABLE

_RESIDUAL = 1e-11
_MISMATCH = 1e-8
_HOPELESS_MISMATCH = 1e-3
_SMALL_PIVOT = 1e-6  # of the priced vector's norm
_MOST_REJECTIONS = 500


class Restart(Exception):
    """A driver lost its state or stalled: go on from its basis, with the true costs and bounds."""


class Safeguards:
    """Watches one run of a driver. ``settle`` restores the driver's invariant on fresh values."""

    def __init__(self, tableau: Tableau, method: int, settle: Callable[[Tableau], None]) -> None:
        self._tableau, self._method, self._settle = tableau, method, settle
        self._rejections = 0
        self._patience = 1000 + 30 * (tableau.m + tableau.n)
        tableau.prepare_weights(method == DUAL)
        settle(tableau)

    def refresh(self, reason: str) -> None:
        self._tableau.factor.refining = reason != "cost"
        if not self._tableau.refactorize(reason):
            raise Restart
        self._settle(self._tableau)

    def verdict_stands(self) -> bool:
        """A ray counts only from a fresh, refined factor; if it was not, look again."""
        factor = self._tableau.factor
        if factor.updates == 0 and factor.refining:
            return True
        self.refresh("verdict")
        return False

    def pivot_is_sound(self) -> bool:
        """Whether to make the pivot. If not, this has refactorised, or set the variable aside."""
        tableau = self._tableau
        step, factor = tableau.step, tableau.factor
        tableau.measure_pivot(self._method)
        accurate = step.residual <= _RESIDUAL and step.mismatch <= _MISMATCH
        large = step.leaving == NO_VARIABLE or abs(step.pivot) > _SMALL_PIVOT * step.weight**0.5
        if accurate and (large or factor.refining):
            return True
        if factor.updates or not factor.refining:
            self.refresh("error")
            return False
        if step.mismatch <= _HOPELESS_MISMATCH:
            return True
        self._rejections += 1
        if self._rejections > _MOST_REJECTIONS:
            raise Stop(Status.NUMERICAL_ERROR)
        tableau.pass_over(step.leaving if self._method == DUAL else step.start + step.entering)
        return False

    def after_pivot(self) -> None:
        self._patience -= 1
        if self._patience < 0:
            raise Restart
        if self._tableau.factor.worn():
            self.refresh("cost")

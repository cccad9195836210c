"""The pivots of the dual and the primal simplex method: Gleixner's Figures 2 and 1.

These two loops serve every device. For the CPU numba compiles them, with a tuple of arrays as the
``tableau``. For CUDA they run as Python and queue kernels, which repeat the loops' tests on the
device (``cuda/runs.cuh``). One call is a *run*: it makes up to ``most`` pivots, and ends early when
``rlugpu._simplex`` has something to decide. A step of at most ``negligible`` counts as degenerate.

The pushes of a crossover are the same pivots, with superbasic variables chosen instead.
"""

from typing import Protocol

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.layout import Step

# Why a run ended. With ``most`` of 0 a run makes no pivot, and is PAUSED if it could have made one.
PAUSED, NO_PIVOT_LEFT, FOUND_A_RAY, UNSTABLE_PIVOT = range(4)
# The values of ``trust``. Small pivots are accepted if the solves are refined, and nearly any pivot
# straight after a refactorisation.
PLAIN_FACTOR, REFINING_FACTOR, FRESH_FACTOR = range(3)

STABLE_RESIDUAL = 1e-11
STABLE_MISMATCH = 1e-8
HOPELESS_MISMATCH = 1e-3
LARGE_PIVOT = 1e-6  # relative to the norm of the priced variable's steepest-edge vector

Run = tuple[int, int, int]  # why it ended, its pivots, and how many of them were degenerate


class Pivots(Protocol):
    """The operations that make up a pivot on the tableau T.

    ``count`` is ALPHA_ONLY, WITH_TAU or WITH_CHANGE, and ``method`` is PRIMAL or DUAL.
    The ``step`` record is up to date after a ratio test and after ``measure_pivot``.
    """

    def choose_leaving(self) -> None: ...

    def choose_entering(self) -> None: ...

    def compute_row(self, count: int) -> None:
        """The leaving variable's row of T: ``rho = B^-T r`` and ``A[q,N] - A[T,N]' rho``."""

    def compute_column(self, count: int) -> None:
        """The entering variable's column of T: ``-B^-1 a``, and ``A[R,k] + A[R,C]`` times that."""

    def dual_ratio_test(self) -> None: ...

    def primal_ratio_test(self) -> None: ...

    def measure_pivot(self, method: int) -> None: ...

    def pivot(self, method: int) -> None: ...

    def needs_refactorization(self) -> bool:
        """Whether the factor has had too many updates, or has no room for another."""


def dual_pivots(tableau: Pivots, step: Step, most: int, trust: int, negligible: float) -> Run:
    made = degenerate = 0
    while True:
        tableau.choose_leaving()
        tableau.compute_row(at.ALPHA_ONLY)
        tableau.dual_ratio_test()
        if step.leaving == at.NO_VARIABLE:
            return NO_PIVOT_LEFT, made, degenerate
        if step.entering == at.NO_VARIABLE:
            return FOUND_A_RAY, made, degenerate
        if most == 0:
            return PAUSED, made, degenerate
        tableau.compute_column(at.WITH_CHANGE if step.passed else at.WITH_TAU)
        tableau.measure_pivot(at.DUAL)
        if not _is_stable(step, trust, made):
            return UNSTABLE_PIVOT, made, degenerate
        tableau.pivot(at.DUAL)
        made, degenerate = made + 1, degenerate + (abs(step.dual_step) <= negligible)
        if made == most or tableau.needs_refactorization():
            return PAUSED, made, degenerate


def primal_pivots(tableau: Pivots, step: Step, most: int, trust: int, negligible: float) -> Run:
    made = degenerate = 0
    while True:
        tableau.choose_entering()
        tableau.compute_column(at.ALPHA_ONLY)
        tableau.primal_ratio_test()
        if step.entering == at.NO_VARIABLE:
            return NO_PIVOT_LEFT, made, degenerate
        if step.side == at.UNBLOCKED:
            return FOUND_A_RAY, made, degenerate
        if most == 0:
            return PAUSED, made, degenerate
        tableau.compute_row(at.WITH_CHANGE if step.passed else at.WITH_TAU)
        tableau.measure_pivot(at.PRIMAL)
        if not _is_stable(step, trust, made):
            return UNSTABLE_PIVOT, made, degenerate
        tableau.pivot(at.PRIMAL)
        made, degenerate = made + 1, degenerate + (abs(step.primal_step) <= negligible)
        if made == most or tableau.needs_refactorization():
            return PAUSED, made, degenerate


@helper
def _is_stable(step: Step, trust: int, made: int) -> bool:
    if step.leaving == at.NO_VARIABLE:  # a bound flip leaves the factor alone
        return True
    if trust == FRESH_FACTOR and made == 0:
        return step.mismatch <= HOPELESS_MISMATCH
    accurate = step.residual <= STABLE_RESIDUAL and step.mismatch <= STABLE_MISMATCH
    large = step.pivot * step.pivot > LARGE_PIVOT**2 * step.weight
    return accurate and (large or trust != PLAIN_FACTOR)

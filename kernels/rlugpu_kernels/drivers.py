"""The pivots of the dual and the primal simplex method: Gleixner's Figures 2 and 1.

This is the one source for every device. The CPU compiles it, for a ``tableau`` that is a tuple of
arrays. For CUDA it runs as Python, and each method queues kernels, which make its tests again on
the device (``cuda/runs.cuh``). A run makes up to ``most`` pivots, and ends early for anything that
needs a decision. ``rlugpu._simplex`` takes those.

The pushes of a crossover are the same pivots, with superbasic variables chosen instead.
"""

from typing import Any, Protocol

from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.layout import (
    ALPHA_ONLY,
    DUAL,
    NO_VARIABLE,
    PRIMAL,
    UNBLOCKED,
    WITH_CHANGE,
    WITH_TAU,
)

# Why a run ended. With ``most`` of 0 it only looks for a verdict, and is otherwise PAUSED.
PAUSED, NO_PIVOT_LEFT, FOUND_A_RAY, UNSTABLE_PIVOT = range(4)
# How far the factor is trusted. A refining one may take small pivots, and a fresh one nearly any.
PLAIN_FACTOR, REFINING_FACTOR, FRESH_FACTOR = range(3)

STABLE_RESIDUAL = 1e-11
STABLE_MISMATCH = 1e-8
HOPELESS_MISMATCH = 1e-3
LARGE_PIVOT = 1e-6  # of the priced vector's norm

Run = tuple[int, int, int]  # why it ended, its pivots, and how many of them were degenerate


class Pivots(Protocol):
    """``count`` is ALPHA_ONLY, WITH_TAU or WITH_CHANGE, and ``method`` is PRIMAL or DUAL.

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
        """Whether the factor is worn, or out of room."""


def dual_pivots(tableau: Pivots, step: Any, most: int, trust: int, negligible: float) -> Run:
    made = degenerate = 0
    while True:
        tableau.choose_leaving()
        tableau.compute_row(ALPHA_ONLY)
        tableau.dual_ratio_test()
        if step.leaving == NO_VARIABLE:
            return NO_PIVOT_LEFT, made, degenerate
        if step.entering == NO_VARIABLE:
            return FOUND_A_RAY, made, degenerate
        if most == 0:
            return PAUSED, made, degenerate
        tableau.compute_column(WITH_CHANGE if step.passed else WITH_TAU)
        tableau.measure_pivot(DUAL)
        if not _is_stable(step, trust, made):
            return UNSTABLE_PIVOT, made, degenerate
        tableau.pivot(DUAL)
        made, degenerate = made + 1, degenerate + (abs(step.dual_step) <= negligible)
        if made == most or tableau.needs_refactorization():
            return PAUSED, made, degenerate


def primal_pivots(tableau: Pivots, step: Any, most: int, trust: int, negligible: float) -> Run:
    made = degenerate = 0
    while True:
        tableau.choose_entering()
        tableau.compute_column(ALPHA_ONLY)
        tableau.primal_ratio_test()
        if step.entering == NO_VARIABLE:
            return NO_PIVOT_LEFT, made, degenerate
        if step.side == UNBLOCKED:
            return FOUND_A_RAY, made, degenerate
        if most == 0:
            return PAUSED, made, degenerate
        tableau.compute_row(WITH_CHANGE if step.passed else WITH_TAU)
        tableau.measure_pivot(PRIMAL)
        if not _is_stable(step, trust, made):
            return UNSTABLE_PIVOT, made, degenerate
        tableau.pivot(PRIMAL)
        made, degenerate = made + 1, degenerate + (abs(step.primal_step) <= negligible)
        if made == most or tableau.needs_refactorization():
            return PAUSED, made, degenerate


@helper
def _is_stable(step: Any, trust: int, made: int) -> bool:
    if step.leaving == NO_VARIABLE:  # a bound flip leaves the factor alone
        return True
    if trust == FRESH_FACTOR and made == 0:
        return step.mismatch <= HOPELESS_MISMATCH
    accurate = step.residual <= STABLE_RESIDUAL and step.mismatch <= STABLE_MISMATCH
    large = step.pivot * step.pivot > LARGE_PIVOT**2 * step.weight
    return accurate and (large or trust != PLAIN_FACTOR)

"""Conflicts that are only rounding, from constants that a modelling layer has added up.

``512.3 + 211.4 == 723.7`` reaches the solver as ``0 == 1.1e-13``. Its tolerances follow the units
of the problem, so where no other bound is larger it takes this for a true conflict.
"""

from collections.abc import Callable

import numpy as np

from rlugpu._api.interruption import solve_unless_interrupted
from rlugpu._lp.options import DEFAULT_TOLERANCE, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status
from rlugpu_kernels.layout import Floats

RowErrors = Callable[[], Floats]  # how far rounding may have moved each row's bounds
_RESIDUE_BITS = 8


def unless_rounding(
    result: Result,
    problem: Callable[[], Problem],
    options: SolveOptions,
    row_errors: RowErrors | None = None,
) -> Result:
    """The result, or if it is infeasible, that of the problem with room for rounding."""
    if result.status != Status.INFEASIBLE or options.get("exact"):
        return result
    given, tolerance = problem(), options.get("primal_tolerance", DEFAULT_TOLERANCE)
    errors = 0.0 if row_errors is None else row_errors()
    widened = {
        "lower": -_raised(-given.lower, tolerance),
        "upper": _raised(given.upper, tolerance),
        "row_lower": -_raised(-given.row_lower, tolerance) - errors,
        "row_upper": _raised(given.row_upper, tolerance) + errors,
    }
    if all(np.array_equal(bounds, getattr(given, name)) for name, bounds in widened.items()):
        return result
    rest = options.copy()
    rest["basis"], rest["start"] = result.basis, "auto"
    if (seconds := rest.get("time_limit")) is not None:
        rest["time_limit"] = max(seconds - result.stats.total_time, 0.0)
    if (pivots := rest.get("iteration_limit")) is not None:
        rest["iteration_limit"] = max(pivots - result.iterations, 0)
    return solve_unless_interrupted(given._with(**widened), **rest)


def _raised(upper: Floats, tolerance: float) -> Floats:
    """Upper bounds, with zero for any negative residue of a cancellation.

    A residue is a few units in the last place of the terms that cancelled, so it is tiny and has
    few significant bits. A small number that the user wrote, such as 1e-12, has all 53.
    """
    digits = np.ldexp(np.frexp(upper)[0], _RESIDUE_BITS)
    return np.where((-tolerance < upper) & (upper < 0) & (digits == np.rint(digits)), 0.0, upper)

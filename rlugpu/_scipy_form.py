"""A Problem from the arguments of ``scipy.optimize.linprog``."""

from typing import Any

import numpy as np

from rlugpu import _arrays
from rlugpu._errors import InputError
from rlugpu._problem import Checked, Problem
from rlugpu_kernels.layout import Floats


def from_scipy_form(
    c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any
) -> tuple[Problem, int]:
    """The problem, inequalities first, and their number. It may share the caller's matrix."""
    c = _arrays.vector("c", c, None, finite=True)
    top = _arrays.matrix("A_ub", A_ub, c.size, copy=False)
    bottom = _arrays.matrix("A_eq", A_eq, c.size, copy=False)
    b_ub = _arrays.vector("b_ub", () if b_ub is None else b_ub, top.shape[0], finite=False)
    b_eq = _arrays.vector("b_eq", () if b_eq is None else b_eq, bottom.shape[0], finite=True)
    row_lower, row_upper = np.r_[np.full(b_ub.size, -np.inf), b_eq], np.r_[b_ub, b_eq]
    matrix = Checked(_arrays.stack(top, bottom))
    return Problem(c, matrix, row_lower, row_upper, *_column_bounds(bounds, c.size)), b_ub.size


def refuse_nan_bounds(bounds: Any) -> None:
    """SciPy takes NaN for None, which hides mistakes; only ``linprog`` has to follow it."""
    if isinstance(bounds, list | tuple | np.ndarray):
        _arrays.real_array("bounds", bounds)
        given = bounds if isinstance(bounds, np.ndarray) else np.array(bounds, dtype=object)
        if (wrong := np.argwhere(np.not_equal(given, given))).size:
            raise InputError(f"bounds{wrong[0].tolist()} is nan; use None for no bound")


def _column_bounds(bounds: Any, n: int) -> tuple[Floats, Floats]:
    """As in SciPy, NaN means no bound, like None."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.c_[bounds.lb, bounds.ub]
    pairs = np.atleast_2d(_arrays.real_array("bounds", () if bounds is None else bounds))
    if pairs.size == 0:
        pairs = np.array([[0.0, np.inf]])
    if pairs.shape in ((1, 2), (2, 1)):
        pairs = np.broadcast_to(pairs.ravel(), (n, 2))
    if pairs.shape != (n, 2):
        raise InputError(
            f"bounds must be one (lower, upper) pair or {n}, not of shape {pairs.shape}"
        )
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    return lower, upper

"""A Problem from the arguments of ``scipy.optimize.linprog``."""

import numpy as np

from rlugpu._backend.devices import all_on_host
from rlugpu._errors import InputError
from rlugpu._lp import arrays, unrounded
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.problem import Problem
from rlugpu._lp.rationals import Unchecked
from rlugpu_kernels.layout import Floats

_Bound = Floats | float | None
_PLAIN = (float, int, type(None))
_FEW_PAIRS = 16


def from_scipy_form(
    c: object, A_ub: object, b_ub: object, A_eq: object, b_eq: object, bounds: object,
    nan_is_none: bool = False,
) -> tuple[Problem, int]:  # fmt: skip
    """The problem, which may share the caller's matrix, and how many first rows are inequalities.

    SciPy takes a NaN bound for None, which hides mistakes; only ``linprog`` has to follow it.
    """
    c = arrays.vector("c", c, None, finite=True)
    matrix, row_upper = _rows("ub", A_ub, b_ub, c.size)
    row_lower, inequalities = None, row_upper.size
    if A_eq is not None or b_eq is not None:
        bottom, b_eq = _rows("eq", A_eq, b_eq, c.size)
        matrix, row_upper = arrays.stack(matrix, bottom), np.concatenate([row_upper, b_eq])
        row_lower = row_upper.copy()
        row_lower[:inequalities] = -np.inf
    lower, upper = _column_bounds(bounds, c.size, nan_is_none)
    m, n = matrix.shape
    row_lower = arrays.bound("b_eq", row_lower, m, -np.inf)
    lower, upper = arrays.bound("lower", lower, n, -np.inf), arrays.bound("upper", upper, n, np.inf)
    row_upper = arrays.with_infinities(row_upper, np.inf)
    return Problem._of(c, matrix, row_lower, row_upper, lower, upper), inequalities


def with_unrounded(
    problem: Problem, c: object, A_ub: object, b_ub: object, A_eq: object, b_eq: object,
    bounds: Unchecked,
) -> Problem:  # fmt: skip
    """The problem plus the exact values that float64 rounded in these, its own arguments."""
    m, n = problem.shape
    inequalities = 0 if b_ub is None else arrays.real_array("b_ub", b_ub).size
    top, bottom, columns = range(inequalities), range(inequalities, m), range(n)
    found = unrounded.Journal({}).with_block(top, columns, A_ub).with_block(bottom, columns, A_eq)
    vectors = [("c", columns, c), ("row_upper", top, b_ub)]
    vectors += [("row_lower", bottom, b_eq), ("row_upper", bottom, b_eq)]
    if hasattr(bounds, "lb"):
        vectors += [("lower", columns, bounds.lb), ("upper", columns, bounds.ub)]
    elif not unrounded.is_plain(bounds):
        lower, upper = unrounded.entries(bounds).reshape(-1, 2).T
        vectors += [("lower", columns, lower), ("upper", columns, upper)]
    for name, places, given in vectors:
        found = found.with_vector(name, places, given)
    return problem._with(_unrounded=found.merged())


def _rows(kind: str, A: object, b: object, n: int) -> tuple[Matrix, Floats]:
    matrix = arrays.matrix("A_" + kind, A, n, copy=False)
    return matrix, arrays.vector("b_" + kind, () if b is None else b, matrix.shape[0], kind == "eq")


def _repeated_pairs(bounds: list[Unchecked]) -> tuple[Floats, Floats] | None:
    """The bounds from a list that repeats a few pairs, else None. NumPy converts None slowly."""
    try:
        kinds = {pair: k for k, pair in enumerate(set(bounds))}
        if len(kinds) > _FEW_PAIRS or not all(type(pair) is tuple for pair in kinds):
            return None
        table = np.array([
            (-np.inf if lower is None else lower, np.inf if upper is None else upper)
            for lower, upper in kinds
        ])  # fmt: skip
    except (TypeError, ValueError):
        return None
    if table.dtype.kind not in "fi" or table.ndim != 2 or np.isnan(table).any():
        return None
    lower, upper = table.T.astype(float).take(list(map(kinds.__getitem__, bounds)), axis=1)
    return lower, upper


def _column_bounds(bounds: Unchecked, n: int, nan_is_none: bool) -> tuple[_Bound, _Bound]:
    if bounds is None:
        return 0.0, None
    if type(bounds) is tuple and len(bounds) == 2:
        lower, upper = bounds
        if type(lower) in _PLAIN and type(upper) in _PLAIN and lower == lower and upper == upper:
            return lower, upper
    if type(bounds) is list and len(bounds) == n > 2 and (sides := _repeated_pairs(bounds)):
        return sides
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds, nan_is_none = np.c_[bounds.lb, bounds.ub], True
    if hasattr(bounds, "isna"):  # a table of pandas, which stores None as NaN or NA
        bounds, nan_is_none = arrays.none_as(np.nan, bounds), True
    pairs = np.atleast_2d(arrays.real_array("bounds", bounds))
    missing = np.isnan(pairs)
    if not nan_is_none and np.count_nonzero(missing):
        given = np.array(all_on_host(bounds), dtype=object)
        if (wrong := np.argwhere(np.not_equal(given, given))).size:
            raise InputError(f"bounds{wrong[0].tolist()} is nan; use None for no bound")
    if pairs.size == 0:
        return 0.0, None
    if pairs.shape not in ((1, 2), (2, 1), (n, 2)):
        wanted = f"one (lower, upper) pair or {n}"
        raise InputError(f"bounds must be {wanted}, not of shape {pairs.shape}")
    lower, upper = np.where(missing.reshape(-1, 2), (-np.inf, np.inf), pairs.reshape(-1, 2)).T
    return (lower, upper) if lower.size == n else (float(lower[0]), float(upper[0]))

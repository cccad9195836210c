"""Guessing a basis from a point: which variables are at a bound, and which are between theirs."""

import numpy as np
from numpy.typing import NDArray

from rlugpu._lp import minimization
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, CrossoverPoint, Minimization, Start
from rlugpu._presolve.scaling import Scaled
from rlugpu_kernels.layout import Floats

_ON_A_BOUND = 1e-9  # the relative distance, in scaled units, that counts as being on a bound
_FARTHEST = 1e30


def crossover_point_at(scaled: Scaled, x: Floats) -> CrossoverPoint:
    """The crossover's start for the user's unscaled ``x``. A violated bound counts as active."""
    lp, (lower, upper) = scaled.lp, minimization.stacked_bounds(scaled.lp)
    x = (x / scaled.column_scale).clip(-_FARTHEST, _FARTHEST).clip(lp.lower, lp.upper)
    values = np.concatenate([x, scaled.activity(x)])
    is_inside = np.minimum(values - lower, upper - values) > _ON_A_BOUND * (1.0 + np.abs(values))
    return guess(lp, values, is_inside, None)


def guess(
    lp: Minimization, values: Floats, is_inside: NDArray[np.bool_], reduced_costs: Floats | None
) -> CrossoverPoint:
    """Variables not inside go to their nearer bound. Wrong-signed reduced costs are zeroed."""
    (lower, upper), n = minimization.stacked_bounds(lp), lp.cost.size
    is_inside = is_inside & (lower < upper) | (np.isinf(lower) & np.isinf(upper))
    is_high = upper - values < values - lower
    status = np.where(is_inside, BASIC, np.where(is_high, AT_UPPER, AT_LOWER))
    values = np.where(is_inside, values.clip(lower, upper), np.where(is_high, upper, lower))
    if reduced_costs is not None:
        fits = ((reduced_costs < 0) == is_high) | (lower == upper)
        reduced_costs = np.where(fits & ~is_inside, reduced_costs, 0.0)
    return CrossoverPoint(Start(status[:n], status[n:]), values, reduced_costs)

"""Widening bounds by no more than their noise, where that is all that makes them conflict."""

import numpy as np

from rlugpu._certify.noise import noise_of_bounds
from rlugpu._lp.minimization import Minimization, stacked_bounds, with_stacked_bounds
from rlugpu._solver.job import Job
from rlugpu_kernels.layout import MAGNITUDES, RAY_ROUNDING, Floats

_SAFETY = 1.25  # the widening over the least that would remove the conflict
_MOST = 1.8  # the largest move of a bound, in units of its noise, which is half the tolerance
_LEAST = 1e-7  # the smallest, in the same units: a few units in the last place


def widened(job: Job, ray: Floats, earlier: int) -> Minimization | None:
    """The working problem with room for this conflict, or None if noise does not explain it.

    ``earlier`` counts past widenings. The first moves only the conflict's own bounds, rows if they
    suffice. Later ones move all, and further each time, since there may be many such conflicts.
    """
    lp, n = job.lp, job.lp.cost.size
    prices = lp.matrix.T.accurate_times(ray).sum(axis=0)
    uncancelled = np.abs(prices) > RAY_ROUNDING * lp.matrix.T.times(np.abs(ray), MAGNITUDES)
    weights, true = np.r_[-prices * uncancelled, ray], stacked_bounds(lp)
    used = np.array([weights > 0, weights < 0]) & np.isfinite(true)
    terms = (weights * np.where(used, true, 0.0)).sum(axis=0)
    noise = noise_of_bounds(lp, job.options.primal_tolerance)
    reach, margin = (np.abs(weights) * noise * used).sum(axis=0), terms.sum()
    if not abs(margin) <= _MOST / _SAFETY * reach.sum() or not reach.any():
        return None
    if earlier < 2 and _SAFETY * margin <= reach[n:].sum() > 0:
        noise[:, :n] = reach[:n] = 0.0
    fraction = max(_SAFETY * margin / reach.sum(), _LEAST * 10**earlier)
    moves = min(fraction * 2 ** max(earlier - 1, 0), _MOST) * noise * (used | (earlier > 0))
    moves = np.where(true == 0, noise, moves)  # so that a row of round-off entries cannot bind
    lower, upper = stacked_bounds(job.working)
    sides = np.minimum(lower, true[0] - moves[0]), np.maximum(upper, true[1] + moves[1])
    return with_stacked_bounds(lp, np.array(sides))

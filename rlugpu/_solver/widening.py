"""Widening bounds by no more than their noise, where that is all that makes them conflict."""

import numpy as np

from rlugpu._certify.noise import noise_of_bounds
from rlugpu._lp.minimization import Minimization, stacked_bounds, with_stacked_bounds
from rlugpu._solver.job import Job
from rlugpu_kernels.layout import RAY_ROUNDING, SIZES, Floats

_ROOM_TO_SPARE = 1.25
_MOST = 1.8  # times the noise, which is half the tolerance
_LEAST = 1e-7  # of the noise: some units in the last place


def widened(job: Job, ray: Floats, earlier: int) -> Minimization | None:
    """The working problem with room for this conflict, or None if noise does not explain it.

    The first widening moves only the conflict's own bounds, rows if they suffice. Later ones
    move all, and further each time, since a problem may have many such conflicts.
    """
    lp, n = job.lp, job.lp.cost.size
    prices = lp.matrix.T.accurate_times(ray).sum(axis=0)
    uncancelled = np.abs(prices) > RAY_ROUNDING * lp.matrix.T.times(np.abs(ray), SIZES)
    weights, true = np.r_[-prices * uncancelled, ray], stacked_bounds(lp)
    used = np.array([weights > 0, weights < 0]) & np.isfinite(true)
    terms = (weights * np.where(used, true, 0.0)).sum(axis=0)
    noise = noise_of_bounds(lp, job.options.primal_tolerance)
    reach, margin = (np.abs(weights) * noise * used).sum(axis=0), terms.sum()
    if not abs(margin) <= _MOST / _ROOM_TO_SPARE * reach.sum() or not reach.any():
        return None
    if earlier < 2 and _ROOM_TO_SPARE * margin <= reach[n:].sum() > 0:
        noise[:, :n] = reach[:n] = 0.0
    share = max(_ROOM_TO_SPARE * margin / reach.sum(), _LEAST * 10**earlier)
    moves = min(share * 2 ** max(earlier - 1, 0), _MOST) * noise * (used | (earlier > 0))
    moves = np.where(true == 0, noise, moves)  # a row of dust is not to bind at all
    lower, upper = stacked_bounds(job.working)
    sides = np.minimum(lower, true[0] - moves[0]), np.maximum(upper, true[1] + moves[1])
    return with_stacked_bounds(lp, np.array(sides))

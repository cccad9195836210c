"""Iterating until the optimal basis is plain to see, or no more progress is made."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from rlugpu._presolve.scaling import Scaled
from rlugpu._start.barrier import Barrier
from rlugpu._start.newton import Breakdown, NewtonSystem
from rlugpu._start.predictor_corrector import Iterate, iterates
from rlugpu_kernels.layout import Floats

_CONVERGED = 1e-9
_GOOD_ENOUGH = 1e-6  # from here, two iterations without progress end it
_NEAR = 1e-3  # the error from which a point tells which variables are basic
_PATIENCE, _PROGRESS = 10, 0.8  # iterations, and the share to which they must cut some distance
_MINOR = 1e-3  # of the worst error: progress in a smaller one does not count
_MOST_ITERATIONS = 200
_DIVERGED = 1e6  # times the least error so far
_UNDECIDED = 30  # a weight within this factor of the middle may yet go either way


class Approach(NamedTuple):
    """The columns' entries and then the rows'."""

    values: Floats
    is_inside: np.ndarray
    reduced_costs: Floats


def approach_the_optimum(
    scaled: Scaled,
    system: NewtonSystem,
    correctors: int,
    few_changes: float,
    after_iteration: Callable[[Callable[[], Approach]], None],
) -> Approach | None:
    """The best point reached, if any. Infeasible and unbounded problems end in a stall.

    It stops early if an iteration brings only ``few_changes`` to a basis that is not degenerate.
    """
    barrier, m = Barrier(scaled, system), scaled.row_scale.size
    if barrier.owners.size == 0:
        return None

    download = barrier.backend.download

    def inside(at: Iterate) -> np.ndarray:
        return _inside(download(at.weights), at.middle, at.error, m)

    def read(at: Iterate) -> Approach:
        reduced_costs = download(barrier.reduced_costs(at.point))
        return Approach(download(at.point.values), inside(at), reduced_costs)

    best: Iterate | None = None
    was_inside, milestones, waited = None, np.full(3, np.inf), 0
    with suppress(Breakdown):
        for now in islice(iterates(barrier, correctors), _MOST_ITERATIONS):
            if not now.error < _DIVERGED * (best.error if best else np.inf):
                break
            # Far from any optimum, a later point says more about a ray than a nearer one does.
            best = now if best is None or now.error < best.error or best.error > _NEAR else best
            after_iteration(partial(read, now))
            advanced = (now.distances < _PROGRESS * milestones) & (now.errors > _MINOR * now.error)
            milestones = np.where(advanced, now.distances, milestones)
            waited = 0 if advanced.any() else waited + 1
            if now.error <= _CONVERGED or waited >= (_PATIENCE if best.error > _GOOD_ENOUGH else 2):
                break
            is_inside = inside(now) if now.error <= _NEAR and few_changes >= 0 else None
            if is_inside is not None and was_inside is not None:
                changes = np.count_nonzero(is_inside & ~was_inside)
                if changes <= few_changes and np.count_nonzero(is_inside) == m:
                    best = now
                    break
            was_inside = is_inside
    return None if best is None else read(best)


def _inside(weights: Floats, middle: float, error: float, m: int) -> np.ndarray:
    """Those that are loosely held: the m loosest, unless degeneracy plainly makes more or fewer."""
    order = np.argpartition(weights, (m - 1, m))
    last_in, first_out = weights[order[m - 1 : m + 1]]
    if error <= _NEAR and (last_in > middle * _UNDECIDED or first_out < middle / _UNDECIDED):
        return weights < middle
    is_inside = np.zeros(weights.size, bool)
    is_inside[order[:m]] = True
    return is_inside

"""When the interior method stops: once the optimal basis is evident, or progress stalls."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rlugpu._presolve.scaling import Scaled
from rlugpu._start.barrier import Barrier
from rlugpu._start.newton import Breakdown, NewtonSystem
from rlugpu._start.predictor_corrector import Iterate, iterates
from rlugpu_kernels.layout import Floats

_CONVERGED = 1e-9
_GOOD_ENOUGH = 1e-6  # below this error, two iterations without progress end the method
_NEAR = 1e-3  # below this error, a point tells which variables are basic
_PATIENCE, _PROGRESS = 10, 0.8  # within so many iterations, some distance must fall by this factor
_MINOR = 1e-3  # progress does not count in an error below this fraction of the worst
_MOST_ITERATIONS = 200
_DIVERGED = 1e6  # times the least error so far
_UNDECIDED = 30  # a variable within this factor of the typical weight may yet go either way


class InteriorPoint(NamedTuple):
    """An iterate on the host. Each array has the columns' entries and then the rows'."""

    values: Floats
    is_inside: NDArray[np.bool_]  # guessed to be strictly between its bounds at the optimum
    reduced_costs: Floats


def approach_the_optimum(
    scaled: Scaled,
    system: NewtonSystem,
    correctors: int,
    few_changes: float,
    after_iteration: Callable[[Callable[[], InteriorPoint]], None],
) -> InteriorPoint | None:
    """The best point reached, if any. Infeasible and unbounded problems end in a stall.

    It stops early if an iteration brings only ``few_changes`` to a basis that is not degenerate.
    """
    barrier, m = Barrier(scaled, system), scaled.row_scale.size
    if barrier.owners.size == 0:
        return None
    download = barrier.backend.download

    def inside(at: Iterate) -> NDArray[np.bool_]:
        return _inside(download(at.weights), at.typical, at.error, m)

    def read(at: Iterate) -> InteriorPoint:
        reduced_costs = download(barrier.reduced_costs(at.point))
        return InteriorPoint(download(at.point.values), inside(at), reduced_costs)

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


def _inside(weights: Floats, typical: float, error: float, m: int) -> NDArray[np.bool_]:
    """The likely basic variables: the m of least weight, unless the LP is clearly degenerate."""
    order = np.argpartition(weights, (m - 1, m))
    last_in, first_out = weights[order[m - 1 : m + 1]]
    if error <= _NEAR and (last_in > typical * _UNDECIDED or first_out < typical / _UNDECIDED):
        return weights < typical
    is_inside = np.zeros(weights.size, bool)
    is_inside[order[:m]] = True
    return is_inside

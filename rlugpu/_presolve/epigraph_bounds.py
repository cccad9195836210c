"""Dropping the redundant bounds that modelling layers put on t in ``t >= |r|`` or ``t >= r``.

They hide t from later reductions. Here t is a column with a positive cost, and each of its one or
two rows says ``t >= f(x)``. Its upper bound is redundant if no f can exceed it, and its lower bound
if two f with opposite slopes imply it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rlugpu._lp.minimization import Minimization, Solution, Start, nonbasic_status
from rlugpu_kernels.layout import MAGNITUDES, PATTERN, Floats, Integers

_MIN_CANDIDATES = 0.05  # the search needs more candidate columns than this, per row
_ROUNDING = 1e-12


@dataclass(frozen=True)
class EpigraphBounds:
    original: Minimization
    lp: Minimization

    def carry(self, start: Start) -> Start:
        return start

    def undo(self, solution: Solution) -> Solution:
        status = nonbasic_status(self.original.lower, self.original.upper, solution.column_status)
        return replace(solution, column_status=status)


def drop_epigraph_bounds(lp: Minimization) -> EpigraphBounds | None:
    matrix, counts, (m, n) = lp.matrix, lp.column_counts, lp.matrix.shape
    bounded = (lp.upper < np.inf) | ((counts == 2) & (lp.lower > -np.inf))
    candidates = (lp.cost > 0) & (counts >= 1) & (counts <= 2) & bounded
    if candidates.sum() <= _MIN_CANDIDATES * m:
        return None
    entries = matrix.times(1.0 * candidates)
    alone = matrix.times(1.0 * candidates, PATTERN) == 1
    is_floor = np.isinf(np.where(entries > 0, lp.row_upper, lp.row_lower))
    rows = np.flatnonzero(alone & is_floor)
    owners = matrix.times(np.arange(n) * 1.0 * candidates, PATTERN)[rows].astype(np.int64)
    complete = (np.bincount(owners, minlength=n) == counts)[owners]
    order = np.argsort(owners[complete], kind="stable")
    rows, owners = rows[complete][order], owners[complete][order]
    floors = _Floors(lp, ~candidates, rows, entries[rows])
    highest, implied = np.full(n, -np.inf), np.full(n, -np.inf)
    np.maximum.at(highest, owners, floors.highest())
    firsts = np.flatnonzero(owners[1:] == owners[:-1])
    implied[owners[firsts]] = floors.lowest_of_pairs(firsts)
    redundant = (highest > -np.inf) & (highest * (1 - np.sign(highest) * _ROUNDING) <= lp.upper)
    lower = np.where(implied >= lp.lower, -np.inf, lp.lower)
    upper = np.where(redundant, np.inf, lp.upper)
    if np.array_equal(lower, lp.lower) and np.array_equal(upper, lp.upper):
        return None
    return EpigraphBounds(lp, lp._replace(lower=lower, upper=upper))


class _Floors:
    """The functions ``f(x) = constant + slope @ x`` of some rows, over the ``others`` columns."""

    def __init__(
        self, lp: Minimization, others: NDArray[np.bool_], rows: Integers, entries: Floats
    ) -> None:
        self._lp, self._others, self._rows, self._entries = lp, others, rows, entries
        self._constants = np.where(entries > 0, lp.row_lower[rows], lp.row_upper[rows]) / entries

    def _slopes(self, x: Floats) -> Floats:
        return -self._lp.matrix.times(x * self._others)[self._rows] / self._entries

    def _sizes(self, x: Floats) -> Floats:
        return self._lp.matrix.times(x * self._others, MAGNITUDES)[self._rows] / np.abs(
            self._entries
        )

    def highest(self) -> Floats:
        """The maximum of each f, or infinity unless all of its columns are boxed."""
        boxed = np.isfinite(self._lp.upper - self._lp.lower)
        lower, upper = np.where(boxed, [self._lp.lower, self._lp.upper], 0.0)
        center, radius = (upper + lower) / 2, (upper - lower) / 2
        most = self._constants + self._slopes(center) + self._sizes(radius)
        return np.where(self._sizes(1.0 * ~boxed) > 0, np.inf, most)

    def lowest_of_pairs(self, firsts: Integers) -> Floats:
        """The minimum of ``max(f[k], f[k + 1])`` if their slopes are opposite, else -inf."""
        probe = np.random.default_rng(0).uniform(1, 2, self._others.size)
        slopes, sizes, both = self._slopes(probe), self._sizes(probe), firsts + np.array([[0], [1]])
        weights = sizes[both][::-1]
        opposite = np.abs((weights * slopes[both]).sum(axis=0)) < _ROUNDING * weights.prod(axis=0)
        terms = weights * self._constants[both]
        least = terms.sum(axis=0) + _ROUNDING * np.abs(terms).sum(axis=0)
        return np.where(opposite, least / np.maximum(weights.sum(axis=0), 1e-300), -np.inf)

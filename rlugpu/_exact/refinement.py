"""Iterative refinement of a whole LP (Gleixner, Steffy and Wolter), with float64 pivots.

The point and the duals are held in twice the precision. Their residuals are computed
accurately and magnified, and the simplex solves for the correction from the same basis.
"""

from dataclasses import replace

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._lp import minimization
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, Solution, Start
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import MAGNITUDES, Floats

_ROUNDS = 12
_SETTLED_VALUE = 1e-17  # a primal error, relative to its own terms, that float64 cannot show
_SETTLED_DUAL = 1e-26  # the same for a dual error: finer, since any wrong sign may lead far
_SETTLED_OBJECTIVE = 1e-14  # what all primal errors may be worth, relative to the objective
_CERTAIN_OBJECTIVE = 1e-8  # and what they may still be worth when the rounds have run out
_FINEST = 1e-28  # an error, relative to the largest terms, that twice the precision cannot show
LARGEST = 1e8  # the cap on a magnified bound or cost, which would else swamp the correction
_GROWTH = 1e8  # the most that one round magnifies beyond the last


def added(pair: Floats, more: Floats) -> Floats:
    """Add a vector to a double-double one, whose two rows are the high and low parts."""
    total = pair[0] + more
    part = total - pair[0]
    low = pair[1] + ((pair[0] - (total - part)) + (more - part))
    high = total + low
    return np.array([high, low - (high - total)])


def accurate_product(matrix: Matrix, pair: Floats, before: Floats, after: Floats) -> Floats:
    """The scaled matrix times a double-double vector."""
    return added(matrix.accurate_times(pair[0] * before), matrix.times(pair[1] * before)) * after


def _product(matrix: Matrix, pair: Floats, before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """``accurate_product``, and the summed magnitudes of its terms."""
    product = accurate_product(matrix, pair, before, after)
    return product, matrix.times(np.abs(pair[0]) * before, MAGNITUDES) * after


def _zoom(errors: Floats, sizes: Floats, settled: float, last: float) -> tuple[float, bool]:
    """A power of two that brings the worst error near 1, and whether any error still matters."""
    matters = errors > np.maximum(settled * sizes, _FINEST * sizes.max(initial=0.0))
    worst = errors.max(initial=0.0)
    wanted = min(1 / worst if worst > 0 else np.inf, max(last, 1.0) * _GROWTH, 1e200)
    return float(np.exp2(np.floor(np.log2(wanted)))), bool(matters.any())


def pose(tableau: Tableau, lower: Floats, upper: Floats, costs: Floats, largest: float) -> Floats:
    """Load a correction, in which rows have costs too. Returns the costs loaded."""
    tableau.write(at.TRUE_LOWER, np.where(lower < -largest, -np.inf, lower))
    tableau.write(at.TRUE_UPPER, np.where(upper > largest, np.inf, upper))
    tableau.write(at.TRUE_COST, costs := costs.clip(-largest, largest))
    tableau.refine_solves(True)
    return costs


class Refiner:
    """A ``Pivoter`` that refines. Vectors over the variables hold the columns and then the rows."""

    def __init__(self, engine: Engine, scaled: Scaled, start: Start, reason: str) -> None:
        self.engine, self.scaled, self._simplex = engine, scaled, engine.new_tableau(scaled)
        self.tableau = None  # its tableau holds a correction, which a stop must not restore
        self._simplex.set_basis(*start, reason)
        lp, self._n = scaled.lp, scaled.lp.cost.size
        self._lower, self._upper = minimization.stacked_bounds(lp)
        self._x, self._y = np.zeros((2, self._n)), np.zeros((2, lp.row_lower.size))
        self._start = self._simplex.solution(Status.INTERRUPTED).start

    def run(self, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
        zoom, largest = (1.0, 1.0), np.inf  # the first round solves the problem itself
        for turn in range(_ROUNDS):
            below, above, primal, value_sizes = self._gaps()
            duals, dual, dual_sizes = self._duals()
            if turn:
                on_values, far_off = _zoom(primal, value_sizes, _SETTLED_VALUE, zoom[0])
                on_duals, wrong = _zoom(dual, dual_sizes, _SETTLED_DUAL, zoom[1])
                if not (far_off or wrong or self._blurs_the_objective(primal, value_sizes)):
                    break
                zoom, largest = (on_values, on_duals), LARGEST
            costs = pose(self._simplex, below * zoom[0], above * zoom[0], duals * zoom[1], largest)
            found = optimize(self._simplex, monitor, "auto", accuracy)
            self._start = found.start
            if found.status == Status.UNBOUNDED and turn:
                zoom = zoom[0] / _GROWTH**2, zoom[1]  # the step is longer than a correction
                lower, upper = below * zoom[0], above * zoom[0]
                costs = pose(self._simplex, lower, upper, duals * zoom[1], np.inf)
                found = optimize(self._simplex, monitor, "auto", accuracy)
                self._start = found.start
            self._x = added(self._x, found.x / zoom[0])
            if found.status == Status.INFEASIBLE and not turn:
                self._snap_to_bounds()
                continue  # the rounding of large values can look like a conflict
            # Likewise that of large costs can look like a ray, which the next round would confirm.
            if found.status != Status.OPTIMAL and (turn or found.status != Status.UNBOUNDED):
                return self._with_refined_ray(found)
            self._y = added(self._y, (found.y - costs[self._n :]) / zoom[1])
            self._snap_to_bounds()
        else:  # a refined answer is not doubted, so its objective must be certain
            if self._blurs_the_objective(*self._gaps()[2:], _CERTAIN_OBJECTIVE):
                return self.reached(Status.NUMERICAL_ERROR)
        return replace(self.reached(Status.OPTIMAL), cost=self._objective())

    def reached(self, status: Status) -> Solution:
        return Solution(status, self._x[0].copy(), self._y[0].copy(), *self._start.copy())

    def _objective(self) -> float:
        costs = DenseMatrix(self.scaled.lp.cost[None], CPU)
        return _product(costs, self._x, np.ones(self._n), np.ones(1))[0].item(0)

    def _blurs_the_objective(
        self, errors: Floats, sizes: Floats, allowed: float = _SETTLED_OBJECTIVE
    ) -> bool:
        """Whether primal errors that float64 cannot show still matter, as beside a huge penalty."""
        rates = np.abs(np.r_[self.scaled.lp.cost, self._y[0]])
        worth = rates @ np.where(errors > _FINEST * sizes.max(initial=0.0), errors, 0.0)
        return bool(worth > allowed * abs(self._objective()))

    def _rows(self, x: Floats) -> tuple[Floats, Floats]:
        scaled = self.scaled
        return _product(scaled.lp.matrix, x, scaled.column_scale, scaled.row_scale)

    def _prices(self, y: Floats) -> tuple[Floats, Floats]:
        scaled = self.scaled
        return _product(scaled.lp.matrix.T, y, scaled.row_scale, scaled.column_scale)

    def _gaps(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Both bounds minus the values, the primal errors, and the magnitudes of their terms."""
        (rows, sizes), status = self._rows(self._x), np.concatenate(self._start)
        high, low = np.c_[self._x, rows]
        below, above = (self._lower - high) - low, (self._upper - high) - low
        off = np.where(status == AT_LOWER, below, np.where(status == AT_UPPER, above, 0.0))
        errors = np.maximum(np.maximum(below, -above), np.abs(off))
        return below, above, errors, np.r_[np.abs(self._x[0]), sizes]

    def _duals(self) -> tuple[Floats, Floats, Floats]:
        """The reduced costs, the dual infeasibilities, and the magnitudes of their terms."""
        (prices, sizes), status = self._prices(self._y), np.concatenate(self._start)
        cost = self.scaled.lp.cost
        duals = np.r_[(cost - prices[0]) - prices[1], self._y[0]]
        wrong = np.select([status == AT_LOWER, status == AT_UPPER], [-duals, duals], np.abs(duals))
        wrong[(self._lower == self._upper) & (status != BASIC)] = 0.0
        return duals, wrong, np.r_[np.abs(cost) + sizes, np.abs(self._y[0])]

    def _snap_to_bounds(self) -> None:
        """Set what is known exactly: nonbasic columns, and the zero duals of slack rows."""
        (columns, rows), n = self._start, self._n
        at_bound = (columns == AT_LOWER) | (columns == AT_UPPER)
        values = minimization.nonbasic_value(self._lower[:n], self._upper[:n], columns)
        self._x[0, at_bound] = values[at_bound]
        self._x[1, at_bound] = self._y[:, rows == BASIC] = 0.0

    def _with_refined_ray(self, found: Solution) -> Solution:
        """Refine the ray to cancel where it nearly does on B, and an unbounded LP's point too."""
        if found.ray is None:
            return self.reached(found.status)
        ray, (columns, rows) = np.array([found.ray, 0 * found.ray]), self._start
        for _ in range(3):
            if found.status == Status.UNBOUNDED:
                change = self._rows(ray)[0]
                nearly = (rows != BASIC) & (np.abs(change[0]) < 1e-6 * np.abs(ray[0]).max())
                ray = added(ray, self._simplex.solve_for_rows(-change[0] * nearly))
                below, above, *_ = self._gaps()
                off = np.where(rows == AT_LOWER, below[self._n :], above[self._n :])
                tight = (rows == AT_LOWER) | (rows == AT_UPPER)
                self._x = added(self._x, self._simplex.solve_for_rows(np.where(tight, off, 0.0)))
            else:
                change = self._prices(ray)[0]
                nearly = (columns == BASIC) & (np.abs(change[0]) < 1e-6 * np.abs(ray[0]).max())
                ray = added(ray, self._simplex.solve_for_columns(-change[0] * nearly))
        cleaned = np.where(np.abs(ray[0]) > _FINEST * np.abs(ray[0]).max(), ray[0], 0.0)
        return replace(self.reached(found.status), ray=cleaned)

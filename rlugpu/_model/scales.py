"""A model's scale factors. Edits leave them unchanged, so that the factor of B stays valid."""

import numpy as np

from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization
from rlugpu._model.growing import GrowingVector
from rlugpu._presolve.scaling import Scaled, scale_for_costs, with_scales
from rlugpu_kernels.layout import MAGNITUDES, Floats, Integers

_COST_DRIFT = 2.0**6  # the costs are rescaled once their mean magnitude changes by this factor


class Scales:
    def __init__(self, scaled: Scaled) -> None:
        self._by_axis = [GrowingVector(scaled.row_scale), GrowingVector(scaled.column_scale)]
        self._cost_scale, self._cost_mean = scaled.cost_scale, _mean_magnitude(scaled.lp.cost)

    def applied_to(self, lp: Minimization, new_costs: bool) -> Scaled:
        rows, columns = self._by_axis[0].values, self._by_axis[1].values
        scaled = with_scales(lp, rows, columns, self._cost_scale)
        mean = _mean_magnitude(scaled.lp.cost) if new_costs else self._cost_mean
        if not self._cost_mean / _COST_DRIFT <= mean <= self._cost_mean * _COST_DRIFT:
            scaled = with_scales(lp, rows, columns, scale_for_costs(lp.cost * columns))
            self._cost_scale, self._cost_mean = scaled.cost_scale, _mean_magnitude(scaled.lp.cost)
        return scaled

    def extend(self, matrix: Matrix, new_nonzeros: int) -> None:
        """Give each new row and column the power of two that brings its entries near 1."""
        count = sum(matrix.shape) - self._by_axis[0].values.size - self._by_axis[1].values.size
        for axis, oriented in enumerate((matrix, matrix.T)):
            own, across = self._by_axis[axis], self._by_axis[1 - axis].values
            if oriented.shape[0] > own.values.size:
                weights = np.zeros(oriented.shape[1])
                weights[: across.size] = across
                norms = oriented.times(weights, MAGNITUDES)[own.values.size :]
                exponents = np.frexp(norms * (0.7 * count / max(new_nonzeros, 1)))[1]
                self._by_axis[axis] = own.extended(np.ldexp(1.0, -np.maximum(exponents, -300)))

    def keep(self, rows: Integers, columns: Integers) -> None:
        self._by_axis = [self._by_axis[0].taken(rows), self._by_axis[1].taken(columns)]


def _mean_magnitude(cost: Floats) -> float:
    return float(np.abs(cost).sum()) / max(cost.size, 1)

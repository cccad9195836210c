"""The form that these methods work on: ``E z = 0`` within bounds, for ``E = [A, -I]``.

Variable j is column j, and variable n + i the value of row i. The problem is scaled, so that one
tolerance suits all of it, but every rule measures in the user's units, as the texts do.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rlugpu._backend.interface import Array, Backend
from rlugpu._lp import minimization
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, Solution
from rlugpu._lp.result import Pivot, Status, TableauView
from rlugpu._presolve.scaling import Scaled
from rlugpu_kernels.layout import Floats, Integers

Mask = NDArray[np.bool_]
TOLERANCE = 1e-9
_SMALLEST_RATE = 1e-9  # the ratio test ignores rates below this fraction of the largest
_STABLE_RATE = 1e-3  # among ties, a blocking rate must be this fraction of the largest


class StandardForm:
    """The problem, with ``E`` on the device, and the point ``z`` that a method has reached."""

    def __init__(self, scaled: Scaled, backend: Backend) -> None:
        lp, xp = scaled.lp, backend.xp
        m, n = self.m, self.n = lp.matrix.shape
        self.scaled, self.backend, self.matrix = scaled, backend, xp.zeros((m, n + m))
        scales = scaled.row_scale, scaled.column_scale
        lp.matrix.fill(self.matrix, np.arange(m), np.arange(n), *scales)
        self.matrix[:, n:] = -xp.eye(m)
        self.cost = np.r_[lp.cost, np.zeros(m)]
        self.lower, self.upper = minimization.stacked_bounds(lp)
        self.unit = np.r_[scaled.column_scale, 1 / scaled.row_scale]  # user's units per scaled unit
        self.z, self.basis = np.zeros(n + m), np.arange(n, n + m)

    def columns(self, variables: Integers) -> Array:
        return self.backend.xp.take(self.matrix, self.backend.upload(variables), axis=1)

    def times(self, matrix: Array, vector: Floats) -> Floats:
        """A device matrix's product with a host vector."""
        return self.backend.download(matrix @ self.backend.upload(vector))

    def inverse(self, square: Array) -> Array:
        return self.backend.invert(*self.backend.lu_factor(square)) if square.size else square

    @property
    def margin(self) -> float:
        """How near a bound counts as on it: rounding grows with the largest value."""
        return TOLERANCE + 1e-13 * np.abs(self.z).max(initial=0.0)

    def residual(self) -> tuple[Mask, Mask]:
        """The variables of the residual problem: those that can rise, and those that can fall."""
        margin = self.margin
        return self.z < self.upper - margin, self.z > self.lower + margin

    def ratio_test(self, direction: Floats, lower: Floats, upper: Floats) -> tuple[float, Integers]:
        """The longest step within these bounds, and the variables that then block, in order."""
        rates = np.abs(direction)
        moving = np.flatnonzero(rates > _SMALLEST_RATE * rates.max())
        room = np.where(direction > 0, upper - self.z, self.z - lower)[moving]
        steps = np.where(room > self.margin, room, 0.0) / rates[moving]
        if (step := float(steps.min())) == np.inf:
            return step, moving[:0]
        ties = moving[steps <= step * (1 + TOLERANCE)]
        return step, ties[rates[ties] >= _STABLE_RATE * rates[ties].max()]

    def move(self, step: float, direction: Floats) -> None:
        """Take a step. A variable that ends within the margin of a bound is put on it."""
        z, margin = self.z + step * direction, self.margin
        for bound in (self.lower, self.upper):
            z = np.where(np.abs(z - bound) <= margin, bound, z)
        self.z = z

    def solution(self, status: Status, ray: Floats | None = None) -> Solution:
        is_high = np.abs(self.upper - self.z) < np.abs(self.z - self.lower)
        nearer = np.where(is_high, AT_UPPER, AT_LOWER)
        nearer[self.basis] = BASIC
        statuses = np.split(minimization.nonbasic_status(self.lower, self.upper, nearer), [self.n])
        return Solution(status, self.z[: self.n], np.zeros(self.m), statuses[0], statuses[1], ray)

    def describe(
        self,
        entering: Integers,
        leaving: Integers,
        rate: float,
        step: float,
        direction: Floats,
        tableau: Callable[[], TableauView] | None = None,
    ) -> Pivot:
        """The ``Pivot`` for a step along ``direction`` at cost ``rate``, in the user's units."""
        norm = float(np.abs(direction[entering]) @ self.unit[entering])
        variables = tuple(entering.tolist()), tuple(leaving.tolist())
        reduced_cost = rate / norm / self.scaled.cost_scale
        return Pivot(*variables, reduced_cost, step * norm, direction * self.unit / norm, tableau)

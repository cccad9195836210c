"""Three ways to answer the simplex method's questions about ``Y = B^-1 E`` (Sharma, section 4)."""

from typing import Protocol

import numpy as np

from rlugpu._backend.interface import Array
from rlugpu._factor.interface import Factor
from rlugpu._methods.standard_form import StandardForm
from rlugpu_kernels.layout import ALPHA, ALPHA_ONLY, PLAIN, TRANSPOSED, VECTORS, Floats, padded


class Representation(Protocol):
    """Computes with the inverse of the basis in ``form.basis``."""

    def refresh(self) -> None:
        """Compute everything afresh."""

    def set_costs(self, cost: Floats) -> None:
        """Set the costs for this iteration."""

    def reduced_costs(self, part: slice) -> Floats: ...

    def basic_values(self, nonbasic: Floats) -> Floats:
        """``-Y z``, for a point ``z`` that is zero on the basis."""

    def column(self, k: int) -> Floats: ...

    def pivot(self, r: int, k: int) -> None:
        """Variable ``k``, whose column was the last asked for, is now basic at position ``r``."""


class Naive:
    """Inverts the basis in each iteration: O(m^2 (m + n))."""

    def __init__(self, form: StandardForm) -> None:
        self._form = form

    def refresh(self) -> None:
        form = self._form
        self._y = form.inverse(form.columns(form.basis)) @ form.matrix

    def set_costs(self, cost: Floats) -> None:
        self._reduced = cost - self._form.times(self._y.T, cost[self._form.basis])

    def reduced_costs(self, part: slice) -> Floats:
        return self._reduced[part]

    def basic_values(self, nonbasic: Floats) -> Floats:
        return -self._form.times(self._y, nonbasic)

    def column(self, k: int) -> Floats:
        return self._form.backend.download(self._y[:, k])

    def pivot(self, r: int, k: int) -> None:
        self.refresh()


class FullTableau(Naive):
    """Updates Y and the reduced costs by row operations: O(m n)."""

    def refresh(self) -> None:
        super().refresh()
        self._cost: Floats | None = None

    def set_costs(self, cost: Floats) -> None:
        if self._cost is None or not np.array_equal(cost, self._cost):
            super().set_costs(cost)
            self._cost = cost

    def pivot(self, r: int, k: int) -> None:
        row = self._y[r : r + 1, :] / self._y[r, k]
        self._y -= self._y[:, k : k + 1] * row
        self._y[r : r + 1, :] = row
        self._reduced = self._reduced - self._reduced[k] * self._form.backend.download(row)[0]


class Revised:
    """Keeps only a factor of B, and prices t variables when asked: O(m (t + m))."""

    def __init__(self, form: StandardForm, factor: Factor) -> None:
        self._form, self._factor, zeros = form, factor, form.backend.xp.zeros
        self._square = zeros((form.m, padded(form.m)))
        self._given, self._row, self._column = (zeros((VECTORS, padded(form.m))) for _ in range(3))
        factor.reshape(form.m, form.m)

    def refresh(self) -> None:
        form = self._form
        self._square[:, : form.m] = form.columns(form.basis)
        if not self._factor.factorize(self._square, form.m):
            raise FloatingPointError("the basis is singular")

    def _solve(self, transposed: int, given: Array) -> Array:
        form, out = self._form, self._row if transposed else self._column
        self._given[ALPHA, : form.m] = given
        self._factor.solve(self._square, transposed, self._given, out, ALPHA_ONLY)
        return out[ALPHA, : form.m]

    def set_costs(self, cost: Floats) -> None:
        form = self._form
        self._cost = cost
        self._duals = self._solve(TRANSPOSED, form.backend.upload(cost[form.basis]))

    def reduced_costs(self, part: slice) -> Floats:
        form = self._form
        return self._cost[part] - form.backend.download(self._duals @ form.matrix[:, part])

    def basic_values(self, nonbasic: Floats) -> Floats:
        rhs = self._form.matrix @ self._form.backend.upload(nonbasic)
        return -self._form.backend.download(self._solve(PLAIN, rhs))

    def column(self, k: int) -> Floats:
        """Column k of Y. It solves with minus E's column, as the factor's update expects."""
        return -self._form.backend.download(self._solve(PLAIN, -self._form.matrix[:, k]))

    def pivot(self, r: int, k: int) -> None:
        form, factor = self._form, self._factor
        self._solve(TRANSPOSED, form.backend.upload(np.eye(1, form.m, r)[0]))
        factor.update(self._row, self._column, r, form.m, float(self._column[ALPHA, r]))
        self._square[:, r] = form.matrix[:, k]
        if factor.needs_refactorization():
            self.refresh()

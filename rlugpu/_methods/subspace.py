"""A subspace basis, and the partition of the rows that it induces (sections 2.3, 3.1 and 3.2)."""

import numpy as np
import scipy.linalg

from rlugpu._factor.rank import independent_part, pivot_rows
from rlugpu._methods.standard_form import Mask, StandardForm
from rlugpu_kernels.layout import Floats, Integers

_NEGLIGIBLE = 1e-9


class Subspace:
    """The span of some variables' columns.

    ``members`` (P) are the independent ones, and ``rows`` (R) those of the working basis E[R, P].
    """

    def __init__(self, form: StandardForm, variables: Integers) -> None:
        backend, self._form = form.backend, form
        self.members, self._columns = variables, form.columns(variables)
        rows = pivot_rows(backend, self._columns)
        if rows is None:
            rows, kept = independent_part(backend.download(self._columns))
            self.members, self._columns = variables[kept], form.columns(variables[kept])
        self.rows = rows
        self._inverse = form.inverse(backend.xp.take(self._columns, backend.upload(rows), axis=0))

    def _prices(self, duals: Floats, cost: Floats) -> Floats:
        """``E' y``, with ``y`` as ``duals`` outside R, and on R pricing each member at its cost."""
        form, duals = self._form, duals.copy()
        duals[self.rows] = 0.0
        duals[self.rows] = form.times(self._inverse.T, cost - form.times(self._columns.T, duals))
        return form.times(form.matrix.T, duals)

    def partial_reduced_costs(self) -> Floats:
        """The reduced costs with zero duals outside the rows R."""
        return self._form.cost - self._prices(np.zeros(self._form.m), self._form.cost[self.members])

    def compatible(self, rng: np.random.Generator) -> Mask:
        """The variables whose columns lie in the span, by the Positive Edge test."""
        probe = rng.uniform(1, 2, self._form.m)
        return np.abs(self._prices(probe, np.zeros(self.members.size))) <= _NEGLIGIBLE

    def completed(self, vector: Floats) -> Floats:
        """Change the members' entries so that the rows R of E times the vector are zero: (12)."""
        form, vector = self._form, vector.copy()
        residual = form.times(form.matrix, vector)[self.rows]
        vector[self.members] -= form.times(self._inverse, residual)
        return vector


def extended(form: StandardForm, members: Integers, candidates: Integers) -> Integers:
    """The independent ``members``, plus as many of the candidates as keep them independent."""
    candidates = np.setdiff1d(candidates, members)
    if candidates.size == 0 or members.size == form.m:
        return members
    own, others = (form.backend.download(form.columns(part)) for part in (members, candidates))
    outside = scipy.linalg.qr(own)[0][:, members.size :].T @ others if members.size else others
    return np.r_[members, candidates[independent_part(outside)[1]]]

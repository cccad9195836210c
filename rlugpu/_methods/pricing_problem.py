"""The pricing problem (11): the weighted cycle of least cost.

Eliminating the subspace's variables would change the matrix in every iteration. They stay as free
columns instead, outside the normalising row, so that only bounds change and the model stays warm.
"""

import numpy as np
import scipy.sparse

from rlugpu._lp.minimization import BASIC
from rlugpu._lp.problem import Problem
from rlugpu._methods.standard_form import Mask, StandardForm
from rlugpu._methods.subproblems import Subproblem
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.layout import Floats, Integers


class PricingProblem:
    """Each variable has three columns: forward, backward, and as a member of the subspace."""

    def __init__(self, form: StandardForm, monitor: Monitor) -> None:
        E = scipy.sparse.hstack([form.scaled.compressed(), -scipy.sparse.eye_array(form.m)])
        weights = scipy.sparse.csr_array(form.unit[None] / np.median(form.unit))
        matrix = scipy.sparse.block_array([[E, -E, E], [weights, weights, None]])
        zeros, self._cost = np.zeros(form.m), np.r_[form.cost, -form.cost, form.cost]
        problem = Problem(self._cost, matrix, np.r_[zeros, -np.inf], np.r_[zeros, 1.0])
        self._lp, self._form = Subproblem(problem, form.backend, monitor), form
        self.basic: Integers = np.arange(0)  # the variables that the last duals price exactly

    def best_cycle(
        self, members: Integers, rises: Mask, falls: Mask, rng: np.random.Generator
    ) -> Floats:
        """Solve the pricing problem, and return the cycle's entries outside the subspace."""
        model, size = self._lp.model, rises.size
        free = np.isin(np.arange(3 * size), 2 * size + members)
        allowed = free | np.r_[rises, falls, np.zeros(size, bool)]
        model.set_bounds(slice(None), np.where(free, -np.inf, 0), np.where(allowed, np.inf, 0))
        result = self._lp.solve()
        # A vertex of (11) has every member basic. Perturbed costs bring them in, and they stay.
        while (idle := np.flatnonzero(free & (result.basis.column_status != BASIC))).size:
            model.set_costs(idle, self._cost[idle] + 1e-3 * rng.uniform(1, 2, idle.size))
            self._lp.solve()
            model.set_costs(idle, self._cost[idle])
            result = self._lp.solve()
        rows = np.flatnonzero(result.basis.row_status[:-1] == BASIC)
        self.basic = np.r_[result.basis.basic_columns % size, self._form.n + rows]
        forward, backward, _ = np.split(result.x, 3)
        cycle = forward * rises - backward * falls
        improves = result.basis.row_status[-1] != BASIC  # else the optimum is the zero cycle
        return np.where(np.abs(cycle) > 1e-11 * np.abs(result.x).max(), cycle, 0.0) * improves

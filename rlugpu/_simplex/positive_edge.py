"""Positive Edge: prefer the variables whose pivots no degenerate basic variable can block.

Such variables are called compatible. A random combination of the degenerate rows of the tableau is
zero for them and, almost surely, for no other variable.
"""

import numpy as np

from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import COST, PRICING_BONUS, REDUCED_COST, TRUE_LOWER, TRUE_UPPER, VALUE

_TEST_INTERVAL = 20  # pivots between two tests for compatibility, each of which costs about three
_BONUS = 3.0  # lets a compatible variable win with half the best variable's steepness
_COMPATIBLE = 1e-9


class PositiveEdge:
    def __init__(self, seed: int) -> None:
        self._rng, self._wait = np.random.default_rng(seed), 0

    def before_pricing(self, tableau: Tableau) -> None:
        self._wait -= 1
        if self._wait < 0:
            self._wait = _TEST_INTERVAL
            self._test(tableau)

    def _test(self, tableau: Tableau) -> None:
        xp, state, basic = tableau.xp, tableau.state, tableau.basic
        above, below = basic[VALUE] - basic[TRUE_LOWER], basic[TRUE_UPPER] - basic[VALUE]
        degenerate = xp.minimum(xp.abs(above), xp.abs(below)) <= tableau.negligible_step
        costs = xp.asarray(state[COST], copy=True)
        reduced_costs = xp.asarray(state[REDUCED_COST], copy=True)
        state[COST] = 0.0
        basic[COST] = degenerate * tableau.backend.upload(self._rng.uniform(1, 2, tableau.m))
        tableau.recompute_reduced_costs()
        state[PRICING_BONUS] = _BONUS * (xp.abs(state[REDUCED_COST] - state[COST]) <= _COMPATIBLE)
        state[COST], state[REDUCED_COST] = costs, reduced_costs

"""Positive Edge: prefer the variables whose pivots no degenerate basic variable can block.

Those are compatible with the non-degenerate ones. A random combination of the degenerate rows of
the tableau is zero for them and, almost surely, for no other.
"""

import numpy as np

from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import COST, PRICING_BONUS, REDUCED_COST, TRUE_LOWER, TRUE_UPPER, VALUE

_EVERY = 20  # pivots; a test costs about three
_FAVOUR = 3.0  # a compatible variable wins with half the best one's steepness
_COMPATIBLE = 1e-9


class PositiveEdge:
    def __init__(self, seed: int) -> None:
        self._rng, self._wait = np.random.default_rng(seed), 0

    def before_pricing(self, tableau: Tableau) -> None:
        self._wait -= 1
        if self._wait < 0:
            self._wait = _EVERY
            self._test(tableau)

    def _test(self, tableau: Tableau) -> None:
        xp, state, basic = tableau.xp, tableau.state, tableau.basic
        room = xp.minimum(
            xp.abs(basic[VALUE] - basic[TRUE_LOWER]), xp.abs(basic[TRUE_UPPER] - basic[VALUE])
        )
        degenerate = room <= tableau.negligible_step
        costs, reduced_costs = xp.copy(state[COST]), xp.copy(state[REDUCED_COST])
        state[COST] = 0.0
        basic[COST] = degenerate * tableau.backend.upload(self._rng.uniform(1, 2, tableau.m))
        tableau.recompute_reduced_costs()
        state[PRICING_BONUS] = _FAVOUR * (xp.abs(state[REDUCED_COST] - state[COST]) <= _COMPATIBLE)
        state[COST], state[REDUCED_COST] = costs, reduced_costs

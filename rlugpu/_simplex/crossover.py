"""Megiddo's crossover: from a point to a vertex that is no worse, by one push per variable.

B starts as a nonsingular part of ``A[rows on a bound, columns between their bounds]``. A row left
out of B is basic, yet has a dual; a column left out is nonbasic, yet between its bounds. A push
moves that dual to zero, or that column to a bound, or else ends in the pivot that blocks it.
"""

from contextlib import suppress

import numpy as np

from rlugpu._lp.minimization import BASIC, CrossoverPoint
from rlugpu._simplex import feasibility
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivot_loop import PivotLoop, Restart
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import by_slot
from rlugpu_kernels import drivers
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import DUAL, PRIMAL

_PIVOT_TOLERANCE = 1e-5  # the simplex repairs any infeasibility left by ignoring smaller entries


def push_to_a_vertex(
    tableau: Tableau, monitor: Monitor, guess: CrossoverPoint, accuracy: Accuracy
) -> None:
    """Run the crossover. The tableau's values are then stale until ``Tableau.restore``."""
    if tableau.step.p == np.count_nonzero(guess.start.columns == BASIC) and guess.start.is_square:
        return
    tableau.restore()
    primal_error, dual_error = feasibility.infeasibility(tableau)
    has_duals = guess.reduced_costs is not None and dual_error > accuracy.dual
    if guess.reduced_costs is not None and not has_duals and primal_error <= accuracy.primal:
        return
    monitor.begin("crossover", phase=2)
    counts, before = monitor.counts, monitor.counts.iterations
    tableau.begin_pivots(
        pushing=True,
        phase_one=False,
        perturbation=0.0,
        pivot_tolerance=_PIVOT_TOLERANCE,
        primal_tolerance=0.1 * accuracy.primal,
        dual_tolerance=0.1 * accuracy.dual,
    )
    try:
        _load(tableau, guess if has_duals else guess._replace(reduced_costs=None))
        with suppress(Restart):  # the basis turned singular and was repaired; the simplex goes on
            if has_duals:
                _push(tableau, monitor, DUAL)
            _push(tableau, monitor, PRIMAL)
    finally:
        tableau.configure(pushing=False)
        tableau.forget_weights()
        counts.crossover_pivots += counts.iterations - before


def _load(tableau: Tableau, guess: CrossoverPoint) -> None:
    """Load the point's own values. Computing them from the basis would magnify its errors."""
    state, m = tableau.backend.download(tableau.state), tableau.m

    def in_slots(values: np.ndarray) -> np.ndarray:
        return by_slot(values, tableau.n, state[at.IDENTITY])

    state[at.VALUE] = values = in_slots(guess.values)
    if guess.reduced_costs is not None:
        state[at.REDUCED_COST] = in_slots(guess.reduced_costs)
    is_superbasic = in_slots(np.concatenate(guess.start)) == BASIC
    is_superbasic[:m] = False
    state[at.MOVE, is_superbasic], state[at.WEIGHT] = 0.0, 1.0
    is_free = is_superbasic & np.isinf(state[at.LOWER]) & np.isinf(state[at.UPPER])
    state[at.LOWER, is_free & (values > 0)] = 0.0  # a free variable is pushed towards zero
    state[at.UPPER, is_free & (values < 0)] = 0.0
    tableau.state[...] = tableau.backend.upload(state)


def _push(tableau: Tableau, monitor: Monitor, method: int) -> None:
    """Push all the superbasic variables of one kind: dual or primal."""
    step, loop = tableau.step, PivotLoop(tableau, monitor, method)
    most = 4 * (tableau.m + tableau.n)  # enough for all, unless NaN got in
    tableau.reset_pricing()
    for _ in range(most):
        ending = loop.run(most)
        slot = step.leaving if method == DUAL else step.start + step.entering
        if ending == drivers.NO_PIVOT_LEFT:
            return
        if ending == drivers.UNSTABLE_PIVOT:  # leave this variable to the simplex
            tableau.state[at.REDUCED_COST, slot] = 0.0
            tableau.state[at.MOVE, slot] = -step.direction * (method == PRIMAL)
            tableau.reset_pricing()
        elif method == DUAL:  # nothing blocks the push
            monitor.limits.check_time()
            tableau.zero_reduced_cost()
        else:  # a ray, which the simplex will find again: push the other way
            tableau.state[at.REDUCED_COST, slot] = 0.0

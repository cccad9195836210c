"""Megiddo's crossover: from a point to a vertex that is no worse, by one push a variable.

The tableau holds a regular part of ``A[rows on a bound, columns between theirs]``. Each row that
was left out of it is basic, yet has a dual; each column is nonbasic, yet between its bounds. A push
moves that dual to zero, or that column to a bound, or else ends in the pivot that blocks it.
"""

import numpy as np

from rlugpu._simplex import feasibility
from rlugpu._simplex.iterating import Runs
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import by_slot
from rlugpu._values.minimization import BASIC, Guess
from rlugpu_kernels import drivers
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import DUAL, PRIMAL

_PIVOT_TOLERANCE = 1e-5  # what a smaller entry spoils, the simplex mends afterwards


def push_to_a_vertex(tableau: Tableau, monitor: Monitor, guess: Guess, accuracy: Accuracy) -> None:
    """The basis is left without its values, which ``feasibility.restore`` works out."""
    if tableau.step.p == np.count_nonzero(guess.start.columns == BASIC) and guess.start.is_square:
        return
    feasibility.restore(tableau)
    primal_error, dual_error = feasibility.infeasibility(tableau)
    has_duals = guess.reduced_costs is not None and dual_error > accuracy.dual
    if guess.reduced_costs is not None and not has_duals and primal_error <= accuracy.primal:
        return
    monitor.method, monitor.phase, before = "crossover", 2, monitor.iterations
    tableau.configure(
        pushing=True,
        phase_one=False,
        perturbation=0.0,
        pivot_tolerance=_PIVOT_TOLERANCE,
        primal_tolerance=0.1 * accuracy.primal,
        dual_tolerance=0.1 * accuracy.dual,
    )
    try:
        _load(tableau, guess if has_duals else guess._replace(reduced_costs=None))
        if not has_duals or _push(tableau, monitor, DUAL):
            _push(tableau, monitor, PRIMAL)
    finally:
        tableau.configure(pushing=False)
        tableau.weights_are_dual = None
        monitor.crossover_pivots += monitor.iterations - before


def _load(tableau: Tableau, guess: Guess) -> None:
    """The point's own values. Those of the basis would magnify its small errors."""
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
    state[at.LOWER, is_free & (values > 0)] = 0.0  # where a free variable rests
    state[at.UPPER, is_free & (values < 0)] = 0.0
    tableau.state[...] = tableau.backend.upload(state)
    tableau.has_true_values = tableau.has_true_costs = False


def _push(tableau: Tableau, monitor: Monitor, method: int) -> bool:
    """All the superbasics of one kind. False if the basis turned singular, and was repaired."""
    factor, step, runs = tableau.factor, tableau.step, Runs(tableau, monitor, method)

    def renew_factor(reason: str) -> bool:
        factor.refining = reason != "cost"
        return tableau.renew_factor(reason)

    tableau.price_afresh()
    for _ in range(4 * (tableau.m + tableau.n)):  # enough for all, unless NaN got in
        ending, made = runs.make()
        if ending == drivers.NO_PIVOT_LEFT:
            break
        if ending == drivers.PAUSED:
            if factor.worn() and not renew_factor("cost"):
                return False
        elif ending == drivers.FOUND_A_RAY and method == DUAL:  # nothing blocks it
            monitor.check_time()
            tableau.use_up_dual()
        elif ending == drivers.FOUND_A_RAY:  # the simplex will find it again: go the other way
            tableau.state[at.REDUCED_COST, step.start + step.entering] = 0.0
        elif runs.trust != drivers.FRESH_FACTOR:
            if not renew_factor("error"):
                return False
        elif made == 0:  # its pivot cannot be trusted, so it is left to the simplex
            slot = step.leaving if method == DUAL else step.start + step.entering
            tableau.state[at.REDUCED_COST, slot] = 0.0
            tableau.state[at.MOVE, slot] = -step.direction * (method == PRIMAL)
            tableau.price_afresh()
    return True

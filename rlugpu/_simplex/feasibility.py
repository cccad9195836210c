"""Measuring infeasibility, and the changes of costs and bounds that remove it for a while."""

import numpy as np

from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import (
    COST,
    FOLLOW_DUALS,
    LOWER,
    MOVE,
    REDUCED_COST,
    TRUE_LOWER,
    TRUE_UPPER,
    UPPER,
    VALUE,
)

INF = float("inf")
_FREE_BOX = 1000.0  # wide, so that phase 1 brings free variables in first


def infeasibility(tableau: Tableau) -> tuple[float, float]:
    """The largest primal one and the largest dual one."""
    tableau.kernels.measure_infeasibility(tableau.state, tableau.record)
    tableau.backend.receive(tableau.step, tableau.record)
    return tableau.step.primal_infeasibility, tableau.step.dual_infeasibility


def count_infeasibilities(tableau: Tableau) -> int:
    """The variables beyond a working bound, and those with a wrong reduced cost."""
    step, state = tableau.step, tableau.backend.download(tableau.state)
    values, lower, upper = (state[field, : tableau.m] for field in (VALUE, LOWER, UPPER))
    is_beyond = np.maximum(lower - values, values - upper) > step.primal_tolerance
    is_wrong = state[MOVE] * state[REDUCED_COST] < -step.dual_tolerance
    return int(np.count_nonzero(is_beyond) + np.count_nonzero(is_wrong))


def flip_to_dual_feasible(tableau: Tableau) -> None:
    """Put each boxed nonbasic variable on the bound that its reduced cost asks for."""
    tableau.kernels.move_to_bounds(tableau.state, FOLLOW_DUALS, tableau.record)
    tableau.recompute_values()


def box_for_dual_phase_one(tableau: Tableau) -> None:
    """Bounds of 0 and ±1, under which minus the objective is the sum of dual infeasibilities."""
    xp, state = tableau.xp, tableau.state
    no_lower, no_upper = state[TRUE_LOWER] == -INF, state[TRUE_UPPER] == INF
    width = xp.where(no_lower & no_upper, _FREE_BOX, 1.0)
    state[LOWER], state[UPPER] = -width * no_lower, width * no_upper
    flip_to_dual_feasible(tableau)


def perturb_costs(tableau: Tableau) -> None:
    tableau.kernels.perturb_costs(tableau.state, tableau.record)


def cost_infeasibilities(tableau: Tableau) -> None:
    """The costs of primal phase 1, whose objective is the sum of infeasibilities."""
    basic, tolerance = tableau.basic, tableau.step.primal_tolerance
    above, below = basic[VALUE] > basic[UPPER] + tolerance, basic[VALUE] < basic[LOWER] - tolerance
    basic[COST], tableau.nonbasic[COST] = 1.0 * above - 1.0 * below, 0.0
    tableau.recompute_reduced_costs()

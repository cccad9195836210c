"""Measuring infeasibility, and the temporary changes of costs and bounds that remove it."""

import numpy as np

from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import COST, LOWER, UPPER, VALUE

_FREE_BOX = 1000.0  # wide, so that phase 1 brings free variables in first


def infeasibility(tableau: Tableau) -> tuple[float, float]:
    """The largest primal infeasibility and the largest dual infeasibility."""
    tableau.kernels.measure_infeasibility(tableau.state, tableau.record)
    tableau.backend.receive(tableau.step, tableau.record)
    return tableau.step.primal_infeasibility, tableau.step.dual_infeasibility


def count_infeasibilities(tableau: Tableau) -> int:
    """How many variables violate a working bound, or have a reduced cost of the wrong sign."""
    step, state = tableau.step, tableau.backend.download(tableau.state)
    values, lower, upper = (state[field, : tableau.m] for field in (VALUE, LOWER, UPPER))
    is_beyond = np.maximum(lower - values, values - upper) > step.primal_tolerance
    is_wrong = state[at.MOVE] * state[at.REDUCED_COST] < -step.dual_tolerance
    return int(np.count_nonzero(is_beyond) + np.count_nonzero(is_wrong))


def flip_to_dual_feasible(tableau: Tableau) -> None:
    """Put each boxed nonbasic variable on the bound that its reduced cost asks for."""
    tableau.kernels.move_to_bounds(tableau.state, at.FOLLOW_DUALS, tableau.record)
    tableau.recompute_values()


def box_for_dual_phase_one(tableau: Tableau) -> None:
    """Set bounds of 0 and ±1, so that minus the objective is the sum of dual infeasibilities."""
    xp, state = tableau.xp, tableau.state
    no_lower, no_upper = state[at.TRUE_LOWER] == -np.inf, state[at.TRUE_UPPER] == np.inf
    width = xp.where(no_lower & no_upper, _FREE_BOX, 1.0)
    state[LOWER], state[UPPER] = -width * no_lower, width * no_upper
    flip_to_dual_feasible(tableau)


def perturb_costs(tableau: Tableau) -> None:
    tableau.kernels.perturb_costs(tableau.state, tableau.record)


def cost_infeasibilities(tableau: Tableau) -> None:
    """Set the costs of primal phase 1, whose objective is the sum of infeasibilities."""
    basic, tolerance = tableau.basic, tableau.step.primal_tolerance
    above, below = basic[VALUE] > basic[UPPER] + tolerance, basic[VALUE] < basic[LOWER] - tolerance
    basic[COST], tableau.nonbasic[COST] = 1.0 * above - 1.0 * below, 0.0
    tableau.recompute_reduced_costs()

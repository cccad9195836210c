"""Measuring infeasibility, and the changes of costs and bounds that remove it for a while."""

from rlugpu._backend.interface import Array
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import (
    COST,
    LOWER,
    MOVE,
    NOISE,
    REDUCED_COST,
    TRUE_COST,
    TRUE_LOWER,
    TRUE_UPPER,
    UPPER,
    VALUE,
)

INF = float("inf")
_FREE_BOX = 1000.0  # wide, so that phase 1 brings free variables in first


def _largest(tableau: Tableau, values: Array) -> float:
    """The largest value, at least 0; NaN counts as infinite."""
    largest = float(tableau.xp.max(values)) if values.shape[0] else 0.0
    return INF if largest != largest else max(largest, 0.0)


def primal_infeasibility(tableau: Tableau) -> float:
    basic = tableau.basic
    gaps = tableau.xp.maximum(basic[LOWER] - basic[VALUE], basic[VALUE] - basic[UPPER])
    return _largest(tableau, gaps)


def _wrong_signs(tableau: Tableau) -> Array:
    xp, own = tableau.xp, tableau.nonbasic
    free = (own[MOVE] == 0) & (own[LOWER] < own[UPPER])
    return xp.where(free, xp.abs(own[REDUCED_COST]), -own[MOVE] * own[REDUCED_COST])


def dual_infeasibility(tableau: Tableau) -> float:
    return _largest(tableau, _wrong_signs(tableau))


def _rest_on_bounds(tableau: Tableau, prefer_upper: Array) -> None:
    xp, own = tableau.xp, tableau.nonbasic
    at_upper = (own[UPPER] < INF) & (prefer_upper | (own[LOWER] == -INF))
    at_lower = (own[LOWER] > -INF) & ~at_upper
    own[VALUE] = xp.where(at_upper, own[UPPER], xp.where(at_lower, own[LOWER], 0.0))
    own[MOVE] = (1.0 * at_lower - 1.0 * at_upper) * (own[LOWER] < own[UPPER])


def restore_bounds(tableau: Tableau) -> None:
    state = tableau.state
    state[LOWER], state[UPPER] = state[TRUE_LOWER], state[TRUE_UPPER]
    _rest_on_bounds(tableau, tableau.nonbasic[MOVE] < 0)
    tableau.recompute_values()


def restore_costs(tableau: Tableau) -> None:
    tableau.state[COST] = tableau.state[TRUE_COST]
    tableau.recompute_reduced_costs()


def restore(tableau: Tableau, torn: bool = False) -> None:
    """Give the basis its true values. Ctrl-C can leave a pivot ``torn``, with the factor ahead."""
    if torn:
        tableau.reload("interrupt")
    restore_bounds(tableau)
    restore_costs(tableau)


def flip_to_dual_feasible(tableau: Tableau) -> None:
    """Put each boxed nonbasic variable on the bound that its reduced cost asks for."""
    own, tolerance = tableau.nonbasic, tableau.step.dual_tolerance
    stays_up = (own[MOVE] < 0) & (own[REDUCED_COST] <= tolerance)
    _rest_on_bounds(tableau, stays_up | (own[REDUCED_COST] < -tolerance))
    tableau.recompute_values()


def box_for_dual_phase_one(tableau: Tableau) -> None:
    """Bounds of 0 and ±1, under which minus the objective is the sum of dual infeasibilities."""
    xp, state = tableau.xp, tableau.state
    no_lower, no_upper = state[TRUE_LOWER] == -INF, state[TRUE_UPPER] == INF
    width = xp.where(no_lower & no_upper, _FREE_BOX, 1.0)
    state[LOWER], state[UPPER] = -width * no_lower, width * no_upper
    flip_to_dual_feasible(tableau)


def perturb_costs(tableau: Tableau) -> None:
    """Shift nonbasic costs until every reduced cost has its sign with a small random margin."""
    xp, own = tableau.xp, tableau.nonbasic
    margin = tableau.step.perturbation * own[NOISE] * (1.0 + xp.abs(own[TRUE_COST]))
    wanted = own[MOVE] * (xp.maximum(own[MOVE] * own[REDUCED_COST], 0.0) + margin)
    wanted = xp.where(own[LOWER] < own[UPPER], wanted, own[REDUCED_COST])
    own[COST] += wanted - own[REDUCED_COST]
    own[REDUCED_COST] = wanted


def perturb_bounds(tableau: Tableau) -> None:
    """Widen the basic variables' bounds at random; in phase 2, far enough to hold their values."""
    xp, basic = tableau.xp, tableau.basic
    margin = tableau.step.perturbation * basic[NOISE] * (basic[LOWER] < basic[UPPER])
    basic[LOWER] -= margin
    basic[UPPER] += margin
    if not tableau.step.phase_one:
        basic[LOWER] = xp.minimum(basic[LOWER], basic[VALUE] - margin)
        basic[UPPER] = xp.maximum(basic[UPPER], basic[VALUE] + margin)


def cost_infeasibilities(tableau: Tableau) -> None:
    """The costs of primal phase 1, whose objective is the sum of infeasibilities."""
    basic, tolerance = tableau.basic, tableau.step.primal_tolerance
    above, below = basic[VALUE] > basic[UPPER] + tolerance, basic[VALUE] < basic[LOWER] - tolerance
    basic[COST], tableau.nonbasic[COST] = 1.0 * above - 1.0 * below, 0.0
    tableau.recompute_reduced_costs()

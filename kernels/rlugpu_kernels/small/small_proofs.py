"""Certifying in bulk what ``solve_small`` found, against the problems as they were given."""

from math import inf, nan

from rlugpu_kernels.certify.bounds import any_crossed
from rlugpu_kernels.certify.dense_proofs import is_certain
from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import BASIC, INFEASIBLE, OPTIMAL, UNSOLVED, Floats, Integers, ReadOnly


@helper
def _normalise(ray: Floats) -> None:
    largest = 1e-300
    for v in range(ray.size):
        largest = max(largest, abs(ray[v]))
    for v in range(ray.size):
        ray[v] /= largest


@kernel
def certify_small(
    matrices: ReadOnly,
    costs: ReadOnly,
    lowers: ReadOnly,
    uppers: ReadOnly,
    row_lowers: ReadOnly,
    row_uppers: ReadOnly,
    sign: float,
    tolerance: float,
    noise_tolerance: float,
    rows: Floats,
    prices: Floats,
    values: Floats,
    rays: Floats,
    marks: Integers,
    derived: Floats,
) -> None:
    """Mark each answer that fails as UNSOLVED. ``rows`` and ``prices`` are ``is_certain``'s.

    A Farkas ray is checked against ``noise_tolerance``, and the others against ``tolerance``.
    ``derived`` gets the reduced costs, the rows' values and the objective; these and the duals
    are then in the user's sense.
    """
    (m, n), cost = matrices.shape[1:], prices[4]
    for b in range(values.shape[0]):
        matrix, outcome, ray = matrices[min(b, len(matrices) - 1)], marks[b, m + n], rays[b]
        lower, upper = lowers[min(b, len(lowers) - 1)], uppers[min(b, len(uppers) - 1)]
        row_lower = row_lowers[min(b, len(row_lowers) - 1)]
        row_upper = row_uppers[min(b, len(row_uppers) - 1)]
        if outcome == UNSOLVED or any_crossed(lower, upper) or any_crossed(row_lower, row_upper):
            marks[b, m + n] = UNSOLVED
            continue
        x, y, objective = values[b, :n], values[b, n:], 0.0
        for j in range(n):
            cost[j] = sign * costs[min(b, len(costs) - 1), j]
            objective += cost[j] * x[j]
        if outcome != OPTIMAL:
            objective = nan if outcome == INFEASIBLE else -inf
            _normalise(ray[n:] if outcome == INFEASIBLE else ray[:n])
        bounds = lower, upper, row_lower, row_upper
        tol = noise_tolerance if outcome == INFEASIBLE else tolerance
        if not is_certain(outcome, matrix, cost, bounds, x, y, ray[:n], ray[n:], rows, prices, tol):
            marks[b, m + n] = UNSOLVED
        for j in range(n):
            dual = cost[j] - prices[0, j]
            basic = outcome == OPTIMAL and marks[b, j] == BASIC
            is_zero = basic and abs(dual) <= tolerance * (1 + prices[1, j])
            derived[b, j] = 0.0 if is_zero else sign * dual
        for i in range(m):
            derived[b, n + i], y[i] = rows[0, i], sign * y[i] if y[i] != 0.0 else 0.0
        derived[b, m + n] = sign * objective

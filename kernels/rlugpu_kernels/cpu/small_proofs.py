"""Certifying in bulk what ``solve_small`` found, against the problems as they were given."""

from math import inf, nan

from rlugpu_kernels.cpu.compiler import ReadOnly, helper, kernel
from rlugpu_kernels.cpu.proofs import any_crossed, evaluate, judge, passes
from rlugpu_kernels.layout import BASIC, INFEASIBLE, OPTIMAL, UNSOLVED, Floats, Integers

_any_crossed, _evaluate = helper(any_crossed), helper(evaluate)
_judge, _passes = helper(judge), helper(passes)


@helper
def _sums(matrix: Floats, both: Floats, rows: Floats, prices: Floats) -> None:
    n = matrix.shape[1]
    for j in range(n):
        prices[0, j] = prices[1, j] = 0.0
    _evaluate(matrix, both[:n], both[n:], rows, prices)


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
    rows: Floats,
    prices: Floats,
    values: Floats,
    rays: Floats,
    marks: Integers,
    derived: Floats,
) -> None:
    """Mark as UNSOLVED what fails. ``rows`` and ``prices`` are scratch, of four and five rows.

    ``derived`` gets the reduced costs, the rows' values and the objective; these and the duals
    are then in the user's sense.
    """
    (m, n), cost = matrices.shape[1:], prices[2]
    for b in range(values.shape[0]):
        matrix, outcome, ray = matrices[min(b, len(matrices) - 1)], marks[b, m + n], rays[b]
        lower, upper = lowers[min(b, len(lowers) - 1)], uppers[min(b, len(uppers) - 1)]
        row_lower = row_lowers[min(b, len(row_lowers) - 1)]
        row_upper = row_uppers[min(b, len(row_uppers) - 1)]
        if outcome == UNSOLVED or _any_crossed(lower, upper) or _any_crossed(row_lower, row_upper):
            marks[b, m + n] = UNSOLVED
            continue
        x, y, objective = values[b, :n], values[b, n:], 0.0
        for j in range(n):
            cost[j] = sign * costs[min(b, len(costs) - 1), j]
            objective += cost[j] * x[j]
        own_ray, ray_sums = (ray[n:], prices[3:]) if outcome == INFEASIBLE else (ray[:n], rows[2:])
        if outcome != OPTIMAL:
            objective = nan if outcome == INFEASIBLE else -inf
            _normalise(own_ray)
            _sums(matrix, ray, rows[2:], prices[3:])
        _sums(matrix, values[b], rows, prices)
        errors = _judge(
            outcome, cost, lower, upper, row_lower, row_upper, x, y, rows, prices,
            own_ray, ray_sums, tolerance, tolerance,
        )  # fmt: skip
        if not _passes(errors):
            marks[b, m + n] = UNSOLVED
        for j in range(n):
            exact = outcome == OPTIMAL and marks[b, j] == BASIC
            derived[b, j] = 0.0 if exact else sign * (cost[j] - prices[0, j])
        for i in range(m):
            derived[b, n + i], y[i] = rows[0, i], sign * y[i] if y[i] != 0.0 else 0.0
        derived[b, m + n] = sign * objective

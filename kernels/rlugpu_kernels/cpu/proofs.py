"""The certificate of an optimum. docs/api.md states what is allowed.

``rows`` holds ``A x`` and ``|A| |x|``; ``prices`` holds ``A' y`` and ``|A|' |y|``.
"""

from math import inf

from rlugpu_kernels.cpu.compiler import ReadOnly, helper, kernel
from rlugpu_kernels.layout import ROUNDING, Floats


@kernel
def any_crossed(lower: ReadOnly, upper: ReadOnly) -> bool:
    found = False
    for i in range(lower.size):
        found |= (lower[i] > upper[i]) | (lower[i] == inf) | (upper[i] == -inf)
    return found


@kernel
def evaluate(matrix: ReadOnly, x: ReadOnly, y: ReadOnly, rows: Floats, prices: Floats) -> None:
    """Add to ``rows`` and ``prices`` in one pass over a dense matrix."""
    for i in range(y.size):
        row, value, size, dual = matrix[i], 0.0, 0.0, y[i]
        for j in range(x.size):
            term = row[j] * x[j]
            value, size = value + term, size + abs(term)
        rows[0, i], rows[1, i] = value, size
        if dual != 0.0:
            for j in range(x.size):
                term = row[j] * dual
                prices[0, j] += term
                prices[1, j] += abs(term)


@helper
def variable_errors(
    value: float, size: float, dual: float, lower: float, upper: float, slack: float, allowed: float
) -> tuple[float, float, float]:
    """One variable's primal and dual errors, as multiples of their limits, and its gap."""
    if not (abs(value) < inf and abs(dual) < inf and allowed < inf and size < inf):
        return inf, inf, inf
    outside = max(lower - value, value - upper)
    primal = outside / (slack * max(abs(value), 1.0) + ROUNDING * size) if outside > 0.0 else 0.0
    distance, wrong = abs(value - (lower if dual > 0.0 else upper)), 0.0
    if distance == inf and dual != 0.0:
        wrong = abs(dual) / max(allowed, 1e-300)
    if distance == inf or abs(dual) <= allowed:
        distance = min(distance, abs(value))
    return primal, wrong, abs(dual) * distance


@kernel
def optimum_errors(
    cost: ReadOnly,
    lower: ReadOnly,
    upper: ReadOnly,
    row_lower: ReadOnly,
    row_upper: ReadOnly,
    x: ReadOnly,
    y: ReadOnly,
    rows: Floats,
    prices: Floats,
    primal_tolerance: float,
    dual_tolerance: float,
) -> tuple[float, float, float]:
    """The primal infeasibility, dual infeasibility and duality gap, over what each may be."""
    unit = objective = terms = primal = dual = gap = 0.0
    for j in range(x.size):
        unit = max(unit, abs(cost[j]))
    unit = min(unit, 1.0) if unit > 0.0 else 1.0
    for j in range(x.size):
        objective, terms = objective + cost[j] * x[j], terms + abs(cost[j] * x[j])
        allowed = dual_tolerance * (unit + abs(cost[j])) + ROUNDING * prices[1, j]
        errors = variable_errors(
            x[j], abs(x[j]), cost[j] - prices[0, j], lower[j], upper[j], primal_tolerance, allowed
        )
        primal, dual, gap = max(primal, errors[0]), max(dual, errors[1]), gap + errors[2]
    allowed = dual_tolerance * unit
    for i in range(y.size):
        terms += abs(y[i]) * rows[1, i]
        errors = variable_errors(
            rows[0, i], rows[1, i], y[i], row_lower[i], row_upper[i], primal_tolerance, allowed
        )
        primal, dual, gap = max(primal, errors[0]), max(dual, errors[1]), gap + errors[2]
    tolerance = max(primal_tolerance, dual_tolerance)
    return primal, dual, gap / (tolerance * max(abs(objective), unit) + ROUNDING * terms)

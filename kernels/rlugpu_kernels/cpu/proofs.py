"""The certificates, as multiples of what is allowed. docs/api.md states what that is.

``rows`` holds ``A x`` and ``|A| |x|``; ``prices`` holds ``A' y`` and ``|A|' |y|``.
"""

from math import inf

from rlugpu_kernels.cpu.compiler import ReadOnly, helper, kernel
from rlugpu_kernels.layout import INFEASIBLE, OPTIMAL, RAY_ROUNDING, ROUNDING, Floats

_MARGIN_ROUNDING = 1e-14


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


@helper
def _optimum_errors(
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


@helper
def _blocked(change: float, size: float, lower: float, upper: float) -> float:
    """How far a ray's move toward a bound exceeds what rounding can explain."""
    if not abs(change) < inf:
        return inf
    toward = abs(upper if change > 0.0 else lower) < inf
    return abs(change) / max(RAY_ROUNDING * size, 1e-300) if toward else 0.0


@helper
def _direction_errors(
    cost: ReadOnly,
    lower: ReadOnly,
    upper: ReadOnly,
    row_lower: ReadOnly,
    row_upper: ReadOnly,
    ray: ReadOnly,
    rows: Floats,
) -> tuple[float, float]:
    """The worst bound across the ray, and its rounding over its improvement."""
    blocked = gain = terms = 0.0
    for j in range(ray.size):
        blocked = max(blocked, _blocked(ray[j], abs(ray[j]), lower[j], upper[j]))
        gain, terms = gain - cost[j] * ray[j], terms + abs(cost[j] * ray[j])
    for i in range(row_lower.size):
        blocked = max(blocked, _blocked(rows[0, i], rows[1, i], row_lower[i], row_upper[i]))
    return blocked, ROUNDING * terms / gain if gain > 0.0 else inf


@helper
def _farkas_errors(
    lower: ReadOnly,
    upper: ReadOnly,
    row_lower: ReadOnly,
    row_upper: ReadOnly,
    ray: ReadOnly,
    prices: Floats,
) -> tuple[float, float]:
    """The worst multiplier without a bound, and the rounding over the contradiction."""
    unbacked = margin = terms = 0.0
    n = lower.size
    for v in range(n + ray.size):
        weight, size = (-prices[0, v], prices[1, v]) if v < n else (ray[v - n], 0.0)
        ends = (lower[v], upper[v]) if v < n else (row_lower[v - n], row_upper[v - n])
        bound = ends[0] if weight > 0.0 else ends[1]
        if not abs(weight) < inf:
            return inf, inf
        if abs(bound) < inf:
            margin, terms = margin + weight * bound, terms + abs(weight * bound)
        else:
            unbacked = max(unbacked, abs(weight) / max(RAY_ROUNDING * size, 1e-300))
    return unbacked, _MARGIN_ROUNDING * terms / margin if margin > 0.0 else inf


@kernel
def judge(
    verdict: int,
    cost: ReadOnly,
    lower: ReadOnly,
    upper: ReadOnly,
    row_lower: ReadOnly,
    row_upper: ReadOnly,
    x: ReadOnly,
    y: ReadOnly,
    rows: Floats,
    prices: Floats,
    ray: ReadOnly,
    ray_sums: Floats,
    primal_tolerance: float,
    dual_tolerance: float,
) -> tuple[float, float, float]:
    """The one certificate: the errors of a verdict's point, of its signs, and of its conclusion.

    ``ray_sums`` is like ``rows`` for a direction, and like ``prices`` for Farkas multipliers.
    """
    if verdict == INFEASIBLE:
        unbacked, contradiction = _farkas_errors(lower, upper, row_lower, row_upper, ray, ray_sums)
        return 0.0, unbacked, contradiction
    errors = _optimum_errors(
        cost, lower, upper, row_lower, row_upper, x, y, rows, prices,
        primal_tolerance, dual_tolerance,
    )  # fmt: skip
    if verdict == OPTIMAL:
        return errors
    blocked, improvement = _direction_errors(
        cost, lower, upper, row_lower, row_upper, ray, ray_sums
    )
    return errors[0], blocked, improvement


def passes(errors: tuple[float, float, float]) -> bool:
    """NaN does not."""
    return errors[0] <= 1.0 and errors[1] <= 1.0 and errors[2] <= 1.0

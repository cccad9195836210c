"""The rules of the certificate, which docs/api.md states. Errors are multiples of what is allowed.

``rows`` holds ``A x`` and ``|A| |x|``, ``prices`` holds ``A' y`` and ``|A|' |y|``, and ``norms``
the rows' 1-norms. ``sum_error`` bounds the error of such a sum, relative to its ``size``, the sum
of its terms' magnitudes. It is positive for the worst case, negative for the best case, and zero
for accurate sums.
"""

from math import inf

from rlugpu_kernels.certify.bounds import is_roundoff_row, largest_of, noise, primal_unit, row_unit
from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import FAR, INFEASIBLE, OPTIMAL, RAY_ROUNDING, ROUNDING, Floats, ReadOnly

ErrorTuple = tuple[float, float, float, float]  # the fields of ``_certify.certificates.Errors``
Bounds = tuple[Floats, Floats, Floats, Floats]  # lower, upper, row_lower, row_upper

BIG_ENTRY = 1e4  # a larger entry turns a move within the tolerance into a large violation
CANCELLATION = 1e-3  # a wrong-signed reduced cost may be this × dual tolerance × its size
OVERSHOOT = 1000.0  # the allowed gaps that x may gain by violating nonzero bounds within tolerance
TINY = 1e-300

_primal_unit = inlined(primal_unit)


@helper
def _outside(value: float, size: float, lower: float, upper: float, rounding: float) -> float:
    """How far a value violates its bounds, less ``rounding`` times the ``size`` of its terms."""
    if not size < inf:
        return inf
    return max(lower - value, value - upper) - rounding * size


@inlined
def _point_errors(
    bounds: Bounds, x: Floats, rows: Floats, norms: Floats, unit: float, sum_error: float
) -> tuple[float, float]:
    """The worst relative violation, and how much the largest entries could magnify it."""
    lower, upper, row_lower, row_upper = bounds
    worst, largest = 0.0, largest_of(norms)
    for j in range(x.size):
        violation = _outside(x[j], abs(x[j]), lower[j], upper[j], ROUNDING)
        if violation > 0.0:
            worst = max(worst, violation / max(abs(x[j]), unit) if violation < inf else inf)
    for i in range(row_lower.size):
        value = rows[0, i]
        violation = _outside(value, rows[1, i], row_lower[i], row_upper[i], ROUNDING - sum_error)
        side = row_lower[i] if value < row_lower[i] else row_upper[i]
        row_scale = 1.0 if is_roundoff_row(side, norms[i], largest) else row_unit(norms[i])
        scale = max(abs(value), unit * row_scale)
        worst = max(worst, violation / scale if violation < inf else inf)
    return worst, largest / BIG_ENTRY


@inlined
def _dual_errors(
    cost: Floats,
    bounds: Bounds,
    x: Floats,
    y: Floats,
    rows: Floats,
    prices: Floats,
    unit: float,
    sum_error: float,
    tolerances: tuple[float, float],
) -> tuple[float, float, float]:
    """The worst dual infeasibility, the duality gap, and the doubt.

    A dual adds to the gap its magnitude times the ``room`` to the bound that its sign selects. If
    that is infinite, a reduced cost must nearly cancel, and its room is taken as the largest |x|.
    """
    lower, upper, row_lower, row_upper = bounds
    cost_unit = objective = terms = 0.0
    reach = unit
    for j in range(x.size):
        cost_unit, reach = max(cost_unit, abs(cost[j])), max(reach, abs(x[j]))
        objective, terms = objective + cost[j] * x[j], terms + abs(cost[j] * x[j])
    cost_unit = min(cost_unit, 1.0) if cost_unit > 0.0 else 1.0
    signs = gap = overshoot = magnified = 0.0
    for j in range(x.size):
        dual, size = cost[j] - prices[0, j], abs(cost[j]) + prices[1, j]
        if not size < inf:
            return inf, inf, inf
        plain = tolerances[1] * (cost_unit + abs(cost[j]))
        if size * (ROUNDING + abs(sum_error)) > plain:
            magnified = max(magnified, size / plain)
        # A missed bound is worth at least its column's cost, which a penalty makes large.
        missed = lower[j] - x[j] if cost[j] > 0.0 else x[j] - upper[j]
        overshoot += abs(cost[j]) * max(missed - ROUNDING * abs(x[j]), 0.0)
        excess = abs(dual) - (ROUNDING - min(sum_error, 0.0)) * size
        room = x[j] - lower[j] if dual > 0.0 else upper[j] - x[j]
        if excess > 0.0 and room < 0.0:
            is_zero = (lower[j] if dual > 0.0 else upper[j]) == 0.0
            gap, overshoot = gap - excess * room * is_zero, overshoot - excess * room
        elif excess > 0.0 and room > 0.0:
            wrong = excess / max(min(plain, CANCELLATION * tolerances[1] * size), TINY)
            signs = max(signs, wrong if room == inf else 0.0)
            gap += excess * (min(room, reach) if wrong <= 1.0 or room == inf else room)
    for i in range(y.size):
        if y[i] != 0.0:
            room = rows[0, i] - row_lower[i] if y[i] > 0.0 else row_upper[i] - rows[0, i]
            if not abs(y[i] * room) < inf:
                return inf, inf, inf
            excess = abs(y[i]) * max(abs(room) - (ROUNDING - sum_error) * rows[1, i], 0.0)
            is_zero = (row_lower[i] if y[i] > 0.0 else row_upper[i]) == 0.0
            gap += excess * (room > 0.0 or is_zero)
            overshoot += excess * (room <= 0.0)
            terms += abs(y[i]) * rows[1, i]
    allowed = max(max(tolerances) * max(abs(objective), cost_unit * unit), TINY)
    if not terms < inf:
        return inf, inf, inf
    doubt = max(ROUNDING * max(terms / allowed, 0.1 * magnified), overshoot / allowed)
    return max(signs, sum_error * magnified), max(gap, overshoot / OVERSHOOT) / allowed, doubt


@helper
def _blocked(change: float, size: float, lower: float, upper: float, sum_error: float) -> float:
    """A ray's move toward a finite bound, as a multiple of what rounding can explain."""
    if not size < inf:
        return inf
    toward = max(change if upper < inf else -inf, -change if lower > -inf else -inf)
    return (toward + sum_error * size) / max(RAY_ROUNDING * size, TINY)


@helper
def _direction_errors(
    cost: Floats, bounds: Bounds, ray: Floats, rows: Floats, sum_error: float
) -> tuple[float, float]:
    """A primal ray's worst move toward a bound, and its objective gain's relative round-off."""
    lower, upper, row_lower, row_upper = bounds
    blocked = gain = terms = 0.0
    for j in range(ray.size):
        blocked = max(blocked, _blocked(ray[j], abs(ray[j]), lower[j], upper[j], 0.0))
        gain, terms = gain - cost[j] * ray[j], terms + abs(cost[j] * ray[j])
    for i in range(row_lower.size):
        by_row = _blocked(rows[0, i], rows[1, i], row_lower[i], row_upper[i], sum_error)
        blocked = max(blocked, by_row)
    return blocked, RAY_ROUNDING * terms / gain if gain > 0.0 else inf


@helper
def _farkas_errors(
    bounds: Bounds,
    ray: Floats,
    prices: Floats,
    norms: Floats,
    damping: Floats,
    unit: float,
    sum_error: float,
    tolerance: float,
) -> tuple[float, float]:
    """A Farkas ray's worst multiplier on an infinite bound, and the noise divided by its margin."""
    lower, upper, row_lower, row_upper = bounds
    unbacked = margin = explained = 0.0
    n, largest = lower.size, largest_of(norms)
    for v in range(n + ray.size):
        weight, size = (-prices[0, v], prices[1, v]) if v < n else (ray[v - n], 0.0)
        ends = (lower[v], upper[v]) if v < n else (row_lower[v - n], row_upper[v - n])
        bound = ends[0] if weight > 0.0 else ends[1]
        if not abs(weight) + size < inf:
            return inf, inf
        if weight == 0.0 and size == 0.0:
            continue
        uncancelled = (abs(weight) + sum_error * size) / max(RAY_ROUNDING * size, TINY)
        if abs(bound) == inf or (abs(bound) >= FAR and uncancelled <= 1.0):
            unbacked = max(unbacked, uncancelled)
            continue
        if abs(weight) <= sum_error * size and max(abs(ends[0]), abs(ends[1])) >= FAR:
            unbacked = max(unbacked, uncancelled)  # its sign is not known
        norm = 1.0 if v < n else norms[v - n]
        own_tolerance = tolerance * damping[v] if damping.size else tolerance
        margin += weight * bound
        bound_noise = noise(bound, norm, largest, unit, own_tolerance)
        explained += abs(weight) * bound_noise + sum_error * size * abs(bound)
    return unbacked, max(explained, 0.0) / margin if margin > 0.0 else inf


@kernel
def certificate_errors(
    status: int,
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
    norms: ReadOnly,
    damping: ReadOnly,
    sum_error: float,
    primal_tolerance: float,
    dual_tolerance: float,
) -> ErrorTuple:
    """The errors of an answer. A doubt above 1 means that float64 is too coarse to trust a pass.

    ``ray_sums`` is like ``rows`` for a direction, and like ``prices`` for Farkas multipliers.
    ``damping`` shrinks the noise of each column's and then each row's bounds; it may be empty.
    """
    bounds = lower, upper, row_lower, row_upper
    unit = _primal_unit(lower, upper, row_lower, row_upper, norms, primal_tolerance)
    if status == INFEASIBLE:
        unbacked, contradiction = _farkas_errors(
            bounds, ray, ray_sums, norms, damping, unit, sum_error, primal_tolerance
        )
        return 0.0, unbacked, contradiction, 0.0
    violation, magnification = _point_errors(bounds, x, rows, norms, unit, sum_error)
    point = violation / primal_tolerance
    if status == OPTIMAL:
        proof, gap, doubt = _dual_errors(
            cost, bounds, x, y, rows, prices, unit, sum_error, (primal_tolerance, dual_tolerance)
        )
    else:
        (proof, gap), doubt = _direction_errors(cost, bounds, ray, ray_sums, sum_error), 0.0
    return point, proof, gap, max(doubt, point * magnification)


@helper
def passes(errors: ErrorTuple) -> bool:
    """Whether the first three errors are at most 1. A NaN fails."""
    return errors[0] <= 1.0 and errors[1] <= 1.0 and errors[2] <= 1.0


@helper
def plain_sum_error(m: int, n: int) -> float:
    """The ``sum_error`` of ordinary float64 sums with an m by n matrix."""
    return 1.2e-16 * max(m, n)

"""Measuring a problem's bounds: their unit, their noise, and whether any are crossed or far.

A far bound is so large that it may stand for "no bound". A bound's noise is how far it may be from
what its author meant. ``norms`` are the rows' 1-norms.
"""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import FAR, ROUNDING, ROUNDOFF_ENTRY, Floats, ReadOnly

ROUNDOFF_BOUND = 4e-15  # the round-off left when numbers near 1 cancel
FAR_ALONE = 1e12  # from here a bound is far even with no smaller one to compare it with
_FAR_BEYOND_OTHERS = 1e4  # otherwise it must exceed the ordinary bounds by this factor
NOISE_FRACTION = 0.5  # the fraction of the tolerance that counts as noise


@inlined
def any_crossed(lower: Floats, upper: Floats) -> bool:
    crossed = False
    for v in range(lower.size):
        crossed |= (lower[v] > upper[v]) | (lower[v] == inf) | (upper[v] == -inf)
    return crossed


@helper
def _largest_bounds(lower: Floats, upper: Floats) -> tuple[float, float]:
    """The largest magnitude among the finite bounds that may be far, and among the others."""
    outer = inner = 0.0
    for v in range(lower.size):
        for outward in (-lower[v], upper[v]):
            if outward < FAR:
                inner = max(inner, abs(outward))
            elif outward < inf:
                outer = max(outer, outward)
    return outer, inner


@kernel
def scan_bounds(
    lower: ReadOnly, upper: ReadOnly, row_lower: ReadOnly, row_upper: ReadOnly
) -> tuple[bool, float]:
    """Whether any bounds cross, and the magnitude from which one is far: infinite if none is."""
    columns, rows = _largest_bounds(lower, upper), _largest_bounds(row_lower, row_upper)
    inner = max(columns[1], rows[1])
    far = max(FAR, _FAR_BEYOND_OTHERS * inner) if inner > 0.0 else FAR_ALONE
    crossed = any_crossed(lower, upper) or any_crossed(row_lower, row_upper)
    return crossed, far if max(columns[0], rows[0]) >= far else inf


@helper
def row_unit(norm: float) -> float:
    """The unit of a row's violation: its norm if that is under 1, else 1."""
    return norm if 0.0 < norm < 1.0 else 1.0


@helper
def _magnitude(lower: float, upper: float) -> float:
    return max(abs(lower) if lower > -FAR_ALONE else 0.0, abs(upper) if upper < FAR_ALONE else 0.0)


@kernel
def primal_unit(
    lower: ReadOnly,
    upper: ReadOnly,
    row_lower: ReadOnly,
    row_upper: ReadOnly,
    norms: ReadOnly,
    tolerance: float,
) -> float:
    """The unit of primal errors: 1 if any bound reaches 1e-3; from 1e-6 down, the largest bound."""
    largest = 0.0
    for j in range(lower.size):
        largest = max(largest, _magnitude(lower[j], upper[j]))
        if largest >= 1.0:
            return 1.0
    for i in range(row_lower.size):
        if largest >= 1.0:
            break
        largest = max(largest, _magnitude(row_lower[i], row_upper[i]) / row_unit(norms[i]))
    unit = min(largest * max(1e6 * largest, 1.0), 1.0)
    return max(unit, ROUNDOFF_BOUND / tolerance) if largest > 0.0 else 1.0


@inlined
def largest_of(norms: Floats) -> float:
    largest = 0.0
    for i in range(norms.size):
        largest = max(largest, norms[i])
    return largest


@helper
def is_roundoff_row(bound: float, norm: float, largest: float) -> bool:
    """Whether a row has a zero bound and only round-off entries, given the ``largest`` row norm."""
    return (bound == 0.0) & (norm > 0.0) & (norm < ROUNDOFF_ENTRY * min(largest, 1.0))


@helper
def noise(bound: float, norm: float, largest: float, unit: float, tolerance: float) -> float:
    """How far a finite bound may be from what its author meant. A column has a norm of 1.

    A zero is meant exactly, unless its row holds only round-off entries.
    """
    size, own_unit = abs(bound), unit * row_unit(norm)
    if is_roundoff_row(bound, norm, largest):
        return NOISE_FRACTION * tolerance * unit
    within = NOISE_FRACTION * max(tolerance * max(size, own_unit), ROUNDOFF_BOUND * own_unit)
    return min(size, within) + 4 * ROUNDING * size


@kernel
def noise_of(
    bounds: ReadOnly, norms: ReadOnly, damping: ReadOnly, unit: float, tolerance: float, out: Floats
) -> None:
    """Fill ``out`` with the ``noise`` of ``bounds``, which are the columns' and then the rows'."""
    n, largest = bounds.size - norms.size, largest_of(norms)
    for v in range(bounds.size):
        norm = 1.0 if v < n else norms[v - n]
        damped = tolerance * (damping[v] if damping.size else 1.0)
        out[v] = noise(bounds[v], norm, largest, unit, damped) if abs(bounds[v]) < inf else 0.0

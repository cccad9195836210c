"""What a problem's bounds say of it: its unit, and which of them are crossed, far or noisy."""

from math import inf

from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import FAR, ROUNDING, ROUNDOFF_ENTRY, Floats, ReadOnly

ROUNDOFF_BOUND = 4e-15  # what is left when numbers near 1 cancel
FAR_ALONE = 1e12  # from here a bound is far even with no smaller one to compare it with
_FAR_BEYOND_OTHERS = 1e4
NOISE_SHARE = 0.5  # of the tolerance


@inlined
def any_crossed(lower: Floats, upper: Floats) -> bool:
    crossed = False
    for v in range(lower.size):
        crossed |= (lower[v] > upper[v]) | (lower[v] == inf) | (upper[v] == -inf)
    return crossed


@helper
def _survey(lower: Floats, upper: Floats) -> tuple[float, float]:
    """The largest size of a bound that may be far, and that of the others."""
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
    """Whether any bounds cross, and the size from which they are far: infinity if none is."""
    columns, rows = _survey(lower, upper), _survey(row_lower, row_upper)
    inner = max(columns[1], rows[1])
    far = max(FAR, _FAR_BEYOND_OTHERS * inner) if inner > 0.0 else FAR_ALONE
    crossed = any_crossed(lower, upper) or any_crossed(row_lower, row_upper)
    return crossed, far if max(columns[0], rows[0]) >= far else inf


@helper
def row_unit(norm: float) -> float:
    """A row of small entries is judged in its own units."""
    return norm if 0.0 < norm < 1.0 else 1.0


@helper
def _size(lower: float, upper: float) -> float:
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
    """1, unless every bound is small. From 1e-6 down, it is the size of the largest."""
    largest = 0.0
    for j in range(lower.size):
        largest = max(largest, _size(lower[j], upper[j]))
        if largest >= 1.0:
            return 1.0
    for i in range(row_lower.size):
        if largest >= 1.0:
            break
        largest = max(largest, _size(row_lower[i], row_upper[i]) / row_unit(norms[i]))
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
    """Whether a row holds nothing but rounding, beside the ``largest`` of the rows' norms."""
    return (bound == 0.0) & (norm > 0.0) & (norm < ROUNDOFF_ENTRY * min(largest, 1.0))


@helper
def noise(bound: float, norm: float, largest: float, unit: float, tolerance: float) -> float:
    """How far a finite bound may be from what its author meant. A column has a norm of 1.

    A zero is meant exactly, unless its row is all dust and so was not meant at all.
    """
    size, own_unit = abs(bound), unit * row_unit(norm)
    if is_roundoff_row(bound, norm, largest):
        return NOISE_SHARE * tolerance * unit
    within = NOISE_SHARE * max(tolerance * max(size, own_unit), ROUNDOFF_BOUND * own_unit)
    return min(size, within) + 4 * ROUNDING * size


@kernel
def noise_of(
    bounds: ReadOnly, norms: ReadOnly, damping: ReadOnly, unit: float, tolerance: float, out: Floats
) -> None:
    """``noise`` for the columns and then the rows, whose ``norms`` these are."""
    n, largest = bounds.size - norms.size, largest_of(norms)
    for v in range(bounds.size):
        norm, own = (
            1.0 if v < n else norms[v - n],
            tolerance * (damping[v] if damping.size else 1.0),
        )
        out[v] = noise(bounds[v], norm, largest, unit, own) if abs(bounds[v]) < inf else 0.0

"""Certifying an answer for a dense matrix in compiled code, as ``_certify`` does for any matrix."""

from math import inf

from rlugpu_kernels.certify.bounds import largest_of
from rlugpu_kernels.certify.cleaning import NOISE_LEVELS, drop_noise, drop_wrong_signs
from rlugpu_kernels.certify.proofs import Bounds, certificate_errors, passes, plain_sum_error
from rlugpu_kernels.jit.compiler import helper, inlined, kernel
from rlugpu_kernels.layout import INFEASIBLE, OPTIMAL, UNBOUNDED, Floats, ReadOnly
from rlugpu_kernels.matrix.accurate import add_product
from rlugpu_kernels.matrix.sums import evaluate

SCRATCH_ROWS = 5  # the two sums of the answer, the two of its ray, and the norms
WIDE_SPREAD = 1e6  # the ratio of entries that suggests a big M
QUICK_EXACT_WORK = 2e5  # the ``exact_work`` that takes some hundredths of a second

_drop_wrong_signs = inlined(drop_wrong_signs)


@helper
def exact_work(m: int, n: int) -> float:
    """An estimate, in arbitrary units, of the time to load a basis in rational arithmetic."""
    return float(m) * n * min(m, n) ** 2


@kernel
def has_wide_spread(matrix: ReadOnly, norms: ReadOnly, n: int) -> bool:
    """Whether a column's entries span WIDE_SPREAD even after row scaling, as with a big M.

    Two such entries can make a quantity that decides the answer, and yet is lost in rounding.
    """
    for j in range(n):
        largest, smallest = 0.0, inf
        for i in range(norms.size):
            if matrix[i, j] != 0.0:
                size = abs(matrix[i, j]) / norms[i]
                largest, smallest = max(largest, size), min(smallest, size)
        if largest >= WIDE_SPREAD * smallest:
            return True
    return False


@helper
def _sum_accurately(matrix: Floats, x: Floats, y: Floats, rows: Floats, prices: Floats) -> None:
    for i in range(y.size):
        high = low = 0.0
        for j in range(x.size):
            high, low = add_product(high, low, matrix[i, j], x[j])
        rows[0, i] = high + low
    for j in range(x.size):
        high = low = 0.0
        for i in range(y.size):
            high, low = add_product(high, low, matrix[i, j], y[i])
        prices[0, j] = high + low


@helper
def is_certain(
    status: int,
    matrix: Floats,
    cost: Floats,
    bounds: Bounds,
    x: Floats,
    y: Floats,
    direction: Floats,
    multipliers: Floats,
    rows: Floats,
    prices: Floats,
    tolerance: float,
) -> bool:
    """Whether the certificate of ``status`` passes beyond doubt. May zero noise in duals or ray.

    ``rows`` and ``prices`` have SCRATCH_ROWS rows. On return their first hold ``A x`` and ``A' y``.
    """
    (lower, upper, row_lower, row_upper), norms, m, n = bounds, rows[4], y.size, x.size
    ray, ray_sums = (multipliers, prices[2:]) if status == INFEASIBLE else (direction, rows[2:])
    proof, empty = y if status == OPTIMAL else ray, norms[:0]
    if status != UNBOUNDED:
        _drop_wrong_signs(proof, row_lower, row_upper, True)
    else:
        _drop_wrong_signs(proof, lower, upper, False)
    weights = empty if status == UNBOUNDED else norms
    for level in NOISE_LEVELS:
        if level > 0.0 and not drop_noise(proof, weights, cost[: n * (status == OPTIMAL)], level):
            continue
        evaluate(matrix, x, y, rows, prices, norms)
        if status != OPTIMAL:
            evaluate(matrix, direction, multipliers, rows[2:], prices[2:], norms)
        plain = plain_sum_error(m, n)
        for sum_error in (plain, -plain, 0.0):  # worst case, best case, then accurate sums
            if sum_error == 0.0:
                _sum_accurately(matrix, x, y, rows, prices)
                if status != OPTIMAL:
                    _sum_accurately(matrix, direction, multipliers, rows[2:], prices[2:])
            errors = certificate_errors(
                status, cost, lower, upper, row_lower, row_upper, x, y, rows, prices,
                ray, ray_sums, norms, empty, sum_error, tolerance, tolerance,
            )  # fmt: skip
            sure = passes(errors) and errors[3] <= 1.0
            if sum_error < 0.0 and not sure:
                break
            if sum_error >= 0.0 and sure:
                small = largest_of(norms) >= WIDE_SPREAD and exact_work(m, n) <= QUICK_EXACT_WORK
                return not (small and has_wide_spread(matrix, norms, n))
    return False

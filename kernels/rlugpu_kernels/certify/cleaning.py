"""Zeroing noise in duals and rays. This is safe, because the result is then checked in full."""

from math import inf

from rlugpu_kernels.jit.compiler import kernel
from rlugpu_kernels.layout import Floats, ReadOnly

NOISE_LEVELS = (0.0, 1e-15, 1e-13, 1e-11, 1e-9)


@kernel
def drop_wrong_signs(values: Floats, lower: ReadOnly, upper: ReadOnly, are_duals: bool) -> None:
    """Zero each dual whose bound is infinite, or each ray entry that heads for a finite bound."""
    for v in range(values.size):
        if are_duals:
            wrong = lower[v] == -inf if values[v] > 0.0 else upper[v] == inf
        else:
            wrong = upper[v] < inf if values[v] > 0.0 else lower[v] > -inf
        if wrong:
            values[v] = 0.0


@kernel
def drop_noise(values: Floats, weights: ReadOnly, costs: ReadOnly, level: float) -> bool:
    """Zero values whose weighted magnitude is under ``level`` times the largest. True if any were.

    Duals may all be noise, so they are compared with the ``costs`` too. For a ray, pass none.
    """
    largest, dropped = 0.0, False
    for j in range(costs.size):
        largest = max(largest, min(abs(costs[j]), 1.0))
    for v in range(values.size):
        largest = max(largest, abs(values[v]) * (weights[v] if weights.size else 1.0))
    for v in range(values.size):
        size = abs(values[v]) * (weights[v] if weights.size else 1.0)
        if 0.0 < size < level * largest:
            values[v], dropped = 0.0, True
    return dropped

"""Seeded tiny problems with the numbers that people really write."""

import numpy as np

from rlugpu import Problem

HARDSHIPS = ("big_m", "spread", "units", "tiny_costs", "tiny_bounds", "penalties", "far_bounds")
TINY = 2.0**-30


def hard_problem(hardship, seed, shape=(4, 3)):
    """The problem, and the size under which its objective counts as zero."""
    rng, (m, n) = np.random.default_rng([HARDSHIPS.index(hardship), seed]), shape
    A, c = 1.0 * rng.integers(-3, 4, shape), 1.0 * rng.integers(-4, 5, n)
    if hardship == "big_m":
        A *= np.where(rng.random(shape) < 0.2, 10.0 ** rng.integers(6, 12), 1)
    elif hardship == "spread":
        A *= 10.0 ** rng.integers(-7, 8, shape)
    x = rng.integers(-2, 3, n)

    def around(centre):
        gaps = rng.choice([0, 1, 2, np.inf, np.inf], (2, centre.size))
        return np.array([centre - gaps[0], centre + gaps[1]])

    rows, columns = around(A @ x + rng.integers(-9, 10, m) * (seed % 4 == 0)), around(x)
    if hardship == "spread":  # so that the rounding of A @ x decides nothing
        rows += 1e-3 * np.abs(A).sum(axis=1) * np.array([[-1], [1]])
    elif hardship == "units":
        by_row, by_column = (2.0 ** rng.integers(-14, 15, size) for size in shape)
        A, c = A * by_row[:, None] * by_column, c * by_column
        rows, columns = rows * by_row, columns / by_column
    elif hardship == "tiny_costs":
        c *= TINY
    elif hardship == "tiny_bounds":
        rows, columns = rows * TINY, columns * TINY
    elif hardship == "penalties":
        c[-1], columns[:, -1] = 10.0 ** rng.integers(7, 13), (0, np.inf)
    elif hardship == "far_bounds":
        far = 10.0 ** rng.integers(9, 20)
        rows, columns = rows.clip(-far, far), columns.clip(-far, far)
    return Problem(c, A, *rows, *columns), TINY if hardship.startswith("tiny") else 1.0

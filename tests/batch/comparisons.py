"""Seeded batches with degenerate, infeasible and unbounded members."""

import numpy as np

import rlugpu
from tests.reference import assert_right, highs


def mixed_batch(count, m, n, seed, shared=()):
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return 1.0 * rng.integers(-2, 3, shape) if seed % 2 else rng.standard_normal(shape)

    def around(centre):
        gaps = np.abs(draw(2, *centre.shape)) * (rng.random((2, *centre.shape)) < 0.7)
        gaps[rng.random(gaps.shape) < rng.random((count, 1)) ** 0.5] = np.inf
        return centre - gaps[0], centre + gaps[1]

    A, x = draw(1 if "A" in shared else count, m, n), draw(count, n, 1)
    A[:, -1] = A[:, 0]  # so that even a wide problem can be infeasible
    rows = around((A @ x)[..., 0] + 3 * draw(count, m) * (rng.random((count, 1)) < 0.3))
    names = "c", "A", "row_lower", "row_upper", "lower", "upper"
    batch = dict(zip(names, (draw(count, n), A, *rows, *around(x[..., 0])), strict=True))
    return batch | {name: batch[name][0] for name in shared}


def check_batch(batch, maximize=False, **options):
    result = rlugpu.solve_batch(**batch, maximize=maximize, offset=1.5, **options)
    for k, member in enumerate(result):
        own = {name: a[k] if a.ndim > 1 + (name == "A") else a for name, a in batch.items()}
        problem = rlugpu.Problem(**own, maximize=maximize, offset=1.5)
        assert_right(problem, member, *highs(problem))
    return result

"""The same problem in other units and another order."""

import numpy as np
import scipy.sparse as sp

import rlugpu


def disguised(
    problem: rlugpu.Problem, seed: int, decades: float = 2, flip: bool = False
) -> rlugpu.Problem:
    """Shuffle and rescale the rows and columns; with ``flip``, negate half of them too."""
    rng, (m, n) = np.random.default_rng(seed), problem.shape
    i, j = rng.permutation(m), rng.permutation(n)
    r, s = 10 ** rng.uniform(-decades, decades, m), 10 ** rng.uniform(-decades, decades, n)
    if flip:
        r, s = r * rng.choice([-1, 1], m), s * rng.choice([-1, 1], n)
    A = sp.diags_array(r) @ problem.A[i][:, j] @ sp.diags_array(s)
    rows = np.sort([problem.row_lower[i] * r, problem.row_upper[i] * r], axis=0)
    columns = np.sort([problem.lower[j] / s, problem.upper[j] / s], axis=0)
    return rlugpu.Problem(problem.c[j] * s, A, *rows, *columns, problem.maximize, problem.offset)

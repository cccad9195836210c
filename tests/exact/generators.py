"""Seeded problems whose exact answers lie far below what float64 can see."""

from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from rlugpu import Problem


def unlikely_goal(states, odds, seed):
    """A decision process, as (A, b): A x >= b bounds each state's chance of reaching the goal.

    Rows 2s and 2s + 1 are the moves of state s. Each rarely advances, and mostly slips back.
    """
    rng = np.random.default_rng(seed)
    table = np.zeros((2 * states, states + 1), object)
    for i, row in enumerate(table):
        state, advance = i // 2, Fraction(int(rng.integers(1, 30)), odds)
        row[state : state + 2] = 1, -advance
        row[rng.integers(state + 1)] -= (1 - advance) * Fraction(7, 8)
    return table[:, :-1], -table[:, -1]


def noisy_assignment(size, noisy, seed):
    """An assignment problem with many ties, and noise in the last bit of the ``noisy`` parts.

    If ``noisy`` has a "<", supplies are upper bounds and demands lower bounds.
    """
    rng, eye, ones = np.random.default_rng(seed), sp.eye_array(size), np.ones((1, size))
    A = sp.csr_array(sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)]))
    A.eliminate_zeros()
    parts = {"A": A.data, "b": np.ones(2 * size), "c": rng.integers(1, 10, size**2) * 1.0}
    for name in noisy.strip("<"):
        parts[name] *= 1 + rng.integers(-1, 2, parts[name].size) * 2.0**-52
    lower, upper = parts["b"].copy(), parts["b"].copy()
    if "<" in noisy:
        lower[:size], upper[size:] = -np.inf, np.inf
    return Problem(parts["c"], A, lower, upper)


def uncentred_fit(samples, offset, seed):
    """The dual of a median fit: boxed columns, and two rows that are nearly parallel."""
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(3, samples))
    targets = features.sum(axis=0) + rng.standard_t(3, samples)
    features[0] += offset
    return Problem(-targets, np.r_[features, np.ones((1, samples))], 0, 0, -0.5, 0.5)

"""Each factor alone, against fresh dense solves."""

from collections import Counter

import numpy as np
import pytest

from rlugpu._backend.cpu import CPU
from rlugpu._factor import FACTORS
from rlugpu._factor.rank import independent_part
from rlugpu_kernels.layout import padded


def follow_random_pivots(backend, name, size, pivots, seed):
    """Return how often each of the four cases came up."""
    rng, width, cases = np.random.default_rng(seed), padded(size), Counter()
    A = np.zeros((size, width))
    A[:, :size] = rng.standard_normal((size, size))
    factor, p = FACTORS[name](backend, backend.thread_pool(1)), size // 2
    assert factor.reshape(size, size)
    assert factor.factorize(backend.upload(A), p)

    def solve(transposed, vector):
        rhs, out = np.zeros((3, width)), backend.xp.zeros((3, width))
        rhs[0, :p], rhs[1:, :p] = vector, rng.standard_normal((2, p))
        factor.solve(backend.upload(A), transposed, backend.upload(rhs), out, 3)
        B = A[:p, :p].T if transposed else A[:p, :p]
        expected = np.linalg.solve(B, rhs[:, :p].T).T
        error = np.abs(backend.download(out)[:, :p] - expected).max(initial=0)
        assert error <= 1e-7 * np.abs(expected).max(initial=0)
        return out, expected[0]

    for turn in range(pivots):
        factor.refining = turn % 7 == 0
        k = int(rng.integers(size))
        column, head = solve(0, np.eye(p)[k] if k < p else -A[:p, k])
        change = np.r_[head, A[p:, :p] @ head + (A[p:, k] if k >= p else 0)]
        sizes = np.abs(change)
        wanted = sizes * ((np.arange(size) < p) == (rng.random() < 0.5))
        q = int(np.argmax(wanted if wanted.max() >= 0.05 * sizes.max() else sizes))
        row, _ = solve(1, np.eye(p)[q] if q < p else A[q, :p])
        solved = backend.download(column)[0, :p]  # the pivot must come from the factor's own solve
        pivot = solved[q] if q < p else A[q, :p] @ solved + (A[q, k] if k >= p else 0)
        factor.update(row, column, q, k, float(pivot))
        cases[q < p, k < p] += 1
        rows, columns = {
            (True, False): ([0, 0], [q, k]),
            (False, True): ([q, k], [0, 0]),
            (False, False): ([q, p], [k, p]),
            (True, True): ([k, p - 1], [q, p - 1]),
        }[q < p, k < p]
        A[rows], p = A[rows[::-1]], p + (q >= p) - (k < p)
        A[:, columns] = A[:, columns[::-1]]
        assert factor.p == p
        if factor.needs_refactorization() or (name != "inverse" and factor.updates == 30):
            assert factor.factorize(backend.upload(A), p)
    return cases


@pytest.mark.parametrize("name", FACTORS)
@pytest.mark.parametrize("size", [2, 5, 33, 70])
def test_long_sequences_of_the_four_updates(name, size):
    assert len(follow_random_pivots(CPU, name, size, 600, seed=size)) == 4


@pytest.mark.parametrize("name", FACTORS)
def test_singular_basis_is_reported(name):
    A = np.zeros((3, padded(3)))
    A[:, :3] = [[1, 2, 3], [2, 4, 6], [0, 1, 1]]
    factor = FACTORS[name](CPU, CPU.thread_pool(1))
    assert factor.reshape(3, 3)
    assert not factor.factorize(A, 3)
    rows, columns = independent_part(A[:, :3])
    assert rows.size == np.linalg.matrix_rank(A[np.ix_(rows, columns)]) == 2

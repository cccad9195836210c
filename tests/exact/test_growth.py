"""Exact solves end, in few exact factorisations and with numbers no longer than they need be."""

from fractions import Fraction as F

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from rlugpu import Problem
from rlugpu._exact import numbers, simplex, vertex
from rlugpu._exact.problem import ExactLp
from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, FREE
from rlugpu._lp.options import Options
from rlugpu._simplex.monitor import Monitor
from tests.exact.generators import noisy_assignment, uncentred_fit, unlikely_goal
from tests.exact.oracle import exact_answer
from tests.exact.test_exact import assert_proved
from tests.reference import highs

pytestmark = pytest.mark.slow


@pytest.fixture
def factorisations(monkeypatch):
    made, factor = [], vertex.ExactFactor
    monkeypatch.setattr(vertex, "ExactFactor", lambda *own: made.append(1) or factor(*own))
    return made


@pytest.mark.parametrize("is_dual", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_tiny_probabilities(seed, is_dual, factorisations):
    """The chances go down to 1e-390, below any float."""
    (A, b), first = unlikely_goal(36, 10**12, seed), [1] + [0] * 35
    given = (
        {"c": b, "A": A.T, "row_upper": first} if is_dual else {"c": first, "A": A, "row_lower": b}
    )
    problem = Problem(**given, maximize=is_dual)
    assert assert_proved(problem, rlugpu.solve(problem, exact=True), **given) == "optimal"
    assert len(factorisations) < 2 * 36


@pytest.mark.parametrize("noisy", ["c", "b", "A", "Abc", "A<", "Abc<"])
def test_noise_in_the_last_bit(noisy, factorisations):
    problem = noisy_assignment(30, noisy, seed=0)
    assert_proved(problem, rlugpu.solve(problem, exact=True))
    assert len(factorisations) < 40


@pytest.mark.parametrize("seed", range(3))
def test_boxed_columns_flip_together(seed, factorisations):
    problem = uncentred_fit(400, 1.7e12, seed)
    centred = problem.A - np.outer([1.7e12, 0, 0, 0], problem.A[3])
    right = highs(Problem(problem.c, centred, 0, 0, -0.5, 0.5))[1]
    assert rlugpu.solve(problem).objective == pytest.approx(right)
    assert len(factorisations) < 40


def test_independent_rows_keep_their_own_denominators(monkeypatch):
    lcm, lengths, entries = numbers._lcm, [], 1 + np.random.default_rng(0).random(300)
    monkeypatch.setattr(numbers, "_lcm", lambda a, b: lengths.append(a.bit_length()) or lcm(a, b))
    result = rlugpu.solve(Problem(-np.ones(300), sp.diags_array(entries), None, 1), exact=True)
    assert result.exact.objective == -sum(1 / F(entry) for entry in entries)
    assert max(lengths) < 1000


@pytest.mark.parametrize("by_bland", [False, True])
@pytest.mark.parametrize("batch", range(3))
def test_the_exact_simplex_from_any_basis(batch, by_bland, monkeypatch):
    if by_bland:
        always = property(lambda _: True, lambda *_: None)
        monkeypatch.setattr(simplex.ExactSimplex, "_is_cycling", always, raising=False)
    for seed in range(30 * batch, 30 * batch + 30):
        rng = np.random.default_rng(seed)
        lower = rng.choice([-np.inf, -2, -1, 0, 0], 6)
        upper = np.maximum(lower, rng.choice([np.inf, np.inf, -1, 0, 1, 2], 6))
        c, *A = rng.integers(-2, 3, (4, 3))
        problem = Problem(c, A, lower[3:], upper[3:], lower[:3], upper[:3])
        lp = ExactLp.of(problem, lambda: None)
        start = vertex.Vertex(lp, rng.choice([AT_LOWER, AT_UPPER, BASIC, FREE], 6))
        found = simplex.ExactSimplex(start).run(Monitor(Options.from_keywords({})))
        cost = numbers.rounded(lp.cost.dot(found.x)) if found.status == "optimal" else None
        assert (found.status, cost) == exact_answer(problem), seed

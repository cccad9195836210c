"""Long factorisations go in steps, between which a time limit can end them."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import rlugpu
from rlugpu._backend import blocked
from rlugpu._factor import sparse
from rlugpu._simplex.limits import Limits
from tests.reference import assert_right, highs


@pytest.fixture(autouse=True)
def small_panels(monkeypatch):
    monkeypatch.setattr(blocked, "_WHOLE", 4)
    monkeypatch.setattr(blocked, "_PANEL", 8)


@pytest.mark.parametrize("shape", [(5, 5), (8, 8), (16, 16), (37, 37), (50, 21)])
def test_panels_give_lapacks_factors(shape):
    matrix, checks = np.random.default_rng(0).standard_normal(shape), []
    lu, swaps = blocked.lu_factor(matrix, lambda: checks.append(1))
    right = scipy.linalg.lapack.dgetrf(matrix)
    np.testing.assert_allclose(lu, right[0], atol=1e-12)
    assert (swaps.tolist(), len(checks)) == (right[1].tolist(), -(-shape[1] // 8))
    if shape[0] == shape[1]:
        inverse = blocked.invert(lu, swaps, lambda: None)
        np.testing.assert_allclose(inverse @ matrix, np.eye(shape[0]), atol=1e-11)


@pytest.mark.parametrize("factor", ["inverse", "lu", "sparse"])
def test_a_model_that_ran_out_of_time_at_any_check_solves_later(factor, monkeypatch):
    rng, n, stopped = np.random.default_rng(0), 30, 0
    problem = rlugpu.Problem(-rng.random(n), rng.random((n, n)), row_upper=1)
    truth, basis = highs(problem), rlugpu.Basis([1] * n, [2] * n)
    for allowed in range(20):
        model, left = rlugpu.Model(problem, basis=basis, factor=factor), iter(range(allowed))
        with monkeypatch.context() as patch:
            patch.setattr(Limits, "is_out_of_time", lambda _, left=left: next(left, None) is None)
            stopped += model.solve().status == "time_limit"
        assert_right(problem, model.solve(), *truth)
    assert stopped >= 3


@pytest.mark.slow
def test_a_long_sparse_elimination_pauses_and_goes_on(monkeypatch):
    rng, n = np.random.default_rng(0), 4000
    places = rng.integers(n, size=8 * n), np.repeat(np.arange(n), 8)
    A = sp.csr_array((rng.random(8 * n), places), shape=(n, n)) + 9 * sp.eye_array(n)
    x, y = rng.random((2, n))
    problem = rlugpu.Problem(A.T @ y, A, A @ x, A @ x, None)
    monkeypatch.setattr(blocked, "_WHOLE", n)
    checks, real = [], sparse.eliminate
    monkeypatch.setattr(sparse, "eliminate", lambda *a: checks.append(a[-1]) or real(*a))
    result = rlugpu.solve(problem, basis=rlugpu.Basis([1] * n, [0] * n), presolve=False)
    assert result.iterations == 0 and max(checks) > 0
    np.testing.assert_allclose(result.x, x, atol=1e-9)

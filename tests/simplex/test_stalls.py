"""A loop of pivots ends, with no limit set, even when it makes no progress."""

import numpy as np
import pytest

import rlugpu
from benchmarks.workloads import make
from rlugpu._simplex.dense_tableau import DenseTableau
from rlugpu_kernels import drivers
from tests.reference import assert_right


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("ending", [drivers.FOUND_A_RAY, drivers.UNSTABLE_PIVOT])
def test_trouble_that_no_fresh_factor_confirms_is_given_up_on(ending, method, monkeypatch):
    """Each run claims one pivot and then trouble, as pivots on mere rounding do."""

    def futile(tableau, *_):
        tableau.factor.updates += 1
        return ending, 1, 0

    monkeypatch.setattr(DenseTableau, "run", futile)
    monkeypatch.setattr("rlugpu._solver.recovery.RECOVERY", ())
    result = rlugpu.solve(**make("matrix_game", size=0.1), method=method, sifting=False)
    assert result.status == "numerical_error"
    rounds = 2 * 20  # those of the solve, and those of polishing its answer
    assert result.iterations <= rounds * (10 if ending == drivers.FOUND_A_RAY else 203)


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)], ids=str
)
def test_a_solve_ends_where_the_rounding_of_its_values_dwarfs_the_tolerance(seeds, method):
    """Half the rows are sums of others, as cuts are, and all meet at a planted optimum near 1e9."""
    for seed in seeds:
        rng, m, n = np.random.default_rng(seed), 30, 40
        A = rng.integers(-2, 5, (m, n)) * (rng.random((m, n)) < 0.25)
        x = rng.integers(0, 3, n) * 10 ** rng.choice([0, 9], n, p=[0.7, 0.3])
        A = np.r_[A, (rng.integers(0, 3, (m, m)) * (rng.random((m, m)) < 0.1)) @ A]
        y = rng.integers(0, 3, 2 * m) * (rng.random(2 * m) < 0.3)
        c, b = A.T @ y + (x == 0) * rng.integers(0, 2, n), A @ x
        problem = rlugpu.Problem(c, A, b, np.where(rng.random(2 * m) < 0.3, b, np.inf))
        result = rlugpu.solve(problem, method=method)
        assert_right(problem, result, "optimal", c @ x)
        assert result.iterations < 2000

"""A loop of pivots ends, with no limit set, even when it makes no progress."""

import numpy as np
import pytest

import rlugpu
from benchmarks.workloads import make
from rlugpu._simplex.dense_tableau import DenseTableau
from rlugpu_kernels import drivers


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
    assert result.iterations <= 20 * (10 if ending == drivers.FOUND_A_RAY else 203)


@pytest.mark.parametrize("seed", range(30))
def test_a_warm_solve_ends_where_values_dwarf_the_tolerance(seed):
    """Rows are nearly sums of others, as rounds of cuts make them, and values reach 1e10."""
    rng = np.random.default_rng(seed)
    A = rng.integers(0, 4, (25, 40)) * 1.0
    x = rng.integers(0, 3, 40) * 10.0 ** rng.integers(0, 11, 40)
    A = np.r_[A, rng.integers(0, 3, (25, 25)) / 3 @ A]
    problem = rlugpu.Problem(
        rng.integers(1, 9, 40), A, A @ x, np.where(rng.random(50) < 0.3, A @ x, np.inf)
    )
    first = rlugpu.solve(problem, method="primal")
    again = rlugpu.solve(problem, basis=first.basis, method="dual")
    for result in (first, again):
        assert result.status == "optimal" and rlugpu.verify(problem, result)
        assert result.iterations < 1000
    assert again.objective == pytest.approx(first.objective, rel=1e-6)

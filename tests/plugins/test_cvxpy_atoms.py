"""CI also runs these with the oldest CVXPY, and with cvxpy-base."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from rlugpu.plugins.cvxpy import RLUGPU
from tests.plugins.atoms import compare

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:cvxpy")


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 80), marks=pytest.mark.slow)])
def test_random_compositions_end_as_with_clarabel(seeds):
    assert [status for seed in seeds for status in compare(seed)].count(cp.OPTIMAL) >= len(seeds)


def test_a_scaled_product():
    residual = [1, 3, 2] - 2 * (np.array([[1, 0], [1, 1], [1, 2]]) @ cp.Variable(2))
    assert cp.Problem(cp.Minimize(cp.norm_inf(residual))).solve(RLUGPU()) == pytest.approx(0.75)


def test_rows_that_are_bounds_become_bounds_and_keep_their_duals():
    x, found = cp.Variable(4, nonneg=True), []
    rows = [x <= [1, 2, 3, 9], x[0] <= 5, x[1] >= 0.5, 2 * x[2] <= 4, cp.sum(x) <= 6]
    problem = cp.Problem(cp.Maximize([3, -1, 2, 1] @ x), rows)
    for solver in (cp.CLARABEL, RLUGPU()):
        found.append(np.hstack([problem.solve(solver), *(row.dual_value for row in rows)]))
    np.testing.assert_allclose(*found, atol=1e-6)
    assert problem.solver_stats.extra_stats.row_duals.size == 2

import threading

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from cvxpy.tests.solver_test_helpers import StandardTestLPs

from benchmarks.layers import MODELS
from rlugpu.plugins.cvxpy import RLUGPU, register

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:cvxpy.utilities.bounds")


@pytest.mark.parametrize("name", [name for name in vars(StandardTestLPs) if "test_lp" in name])
def test_cvxpys_own_tests(name):
    if name == "test_lp_7":
        pytest.skip("it is for the multiple-precision solver SDPA alone")
    if name == "test_lp_bound_attr":
        pytest.skip("it is for solvers that take CVXPY's bounds")
    getattr(StandardTestLPs, name)(solver=RLUGPU())


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
def test_duals_have_the_signs_of_cvxpys_highs(sense):
    rng, x, found = np.random.default_rng(0), cp.Variable(6, bounds=[-2, 3]), []
    A = rng.standard_normal((9, 6))
    rows = [A[:4] @ x <= 1, A[4:8] @ x >= -1, A[8] @ x == 0.5]
    problem = cp.Problem(sense(rng.standard_normal(6) @ x + 4), rows)
    for solver in (RLUGPU(device="cpu"), cp.HIGHS):
        found.append(
            np.hstack([problem.solve(solver=solver), x.value, *(r.dual_value for r in rows)])
        )
    np.testing.assert_allclose(*found, atol=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_the_dense_structure_survives_the_layer(name):
    problem = MODELS[name](np.random.default_rng(0), 0.1)
    value = problem.solve(solver=RLUGPU())
    stats = problem.solver_stats.extra_stats.stats
    assert (stats.factor, stats.dualized) == ("inverse", "minimax" not in name)
    assert stats.factorization_reasons["start"] == 1
    assert value == pytest.approx(problem.solve(solver=cp.HIGHS))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_warm_starts_options_and_integers():
    x, b = cp.Variable(2, nonneg=True), cp.Parameter(value=10.0)
    problem = cp.Problem(cp.Maximize([3, 2] @ x), [[2, 1] @ x <= b, cp.sum(x) <= 8])
    assert problem.solve(solver=RLUGPU()) == pytest.approx(18)
    b.value = 11.0
    for warm in (True, False):
        assert problem.solve(solver=RLUGPU(), warm_start=warm) == pytest.approx(19)
        assert (problem.solver_stats.num_iters == 0) == warm
    assert problem.solve(solver=RLUGPU(), start="interior") == pytest.approx(19)
    assert problem.solver_stats.extra_stats.stats.interior_iterations > 0
    with pytest.raises(ValueError, match="start must be a name"):
        RLUGPU(start=[0, 0])
    problem.solve(solver=RLUGPU(), warm_start=False, iteration_limit=0)
    assert problem.status == cp.USER_LIMIT
    k, on = cp.Variable(integer=True), cp.Variable(boolean=True)
    whole = cp.Problem(cp.Maximize(k + on), [2 * k <= 3])
    with pytest.raises(cp.SolverError, match="relax_integrality"):
        whole.solve(solver=RLUGPU())
    assert whole.solve(solver=RLUGPU(relax_integrality=True)) == pytest.approx(2.5)
    assert k.value == pytest.approx(1.5)


def test_a_dualised_problem_starts_warm():
    rng, share, beta = np.random.default_rng(0), cp.Parameter(nonneg=True), cp.Variable(5)
    residual = rng.standard_normal((400, 5)) @ beta - rng.standard_normal(400)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(residual)) + share * cp.sum(residual)))
    found = []
    for share.value in (0.2, 0.201):
        problem.solve(solver=RLUGPU(), warm_start=True)
        found.append(problem.solver_stats.extra_stats)
    assert (found[1].stats.dualized, found[1].stats.plan["start"].value) == (True, "basis")
    assert found[1].iterations < found[0].iterations / 2
    assert problem.value == pytest.approx(problem.solve(solver="HIGHS"))


def test_a_registered_name_works_with_its_options_and_is_not_chosen_unasked():
    x, seen = cp.Variable(2, nonneg=True), []
    problem = cp.Problem(cp.Maximize(x @ [3, 2]), [x @ [2, 1] <= 10, cp.sum(x) <= 8])
    register(callback=seen.append)
    assert problem.solve(solver="RLUGPU") == pytest.approx(18)
    assert seen
    register()
    assert cp.installed_solvers().count("RLUGPU") == 1
    problem.solve()
    assert problem.solver_stats.solver_name != "RLUGPU"


@pytest.mark.slow
def test_options_that_cannot_be_pickled_do_not_break_other_work_in_joblib():
    joblib, lock = pytest.importorskip("joblib"), threading.Lock()
    register(callback=lambda _: lock.locked())
    with pytest.warns(UserWarning, match="cannot reach"):
        assert joblib.Parallel(2)(joblib.delayed(abs)(k) for k in (-1, -2)) == [1, 2]
    register()

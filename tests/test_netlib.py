"""The Netlib sets. The slowest cases run only with RLUGPU_TEST_ALL=1."""

import os

import pytest

import rlugpu
from tests.reference import answers, assert_right, disguised, read

METHODS = pytest.mark.parametrize("method", ["dual", "primal"])


def skip_if_larger(problem, entries):
    if problem.shape[0] * problem.shape[1] > entries and not os.environ.get("RLUGPU_TEST_ALL"):
        pytest.skip("slow when held densely; set RLUGPU_TEST_ALL=1")


@METHODS
@pytest.mark.parametrize("disguise", [False, True])
@pytest.mark.parametrize(
    ("name", "objective"), answers("netlib", lambda row: int(row["reduced_dimension"]) <= 1000)
)
def test_feasible(name, objective, method, disguise):
    problem = disguised(read("netlib", name), seed=1) if disguise else read("netlib", name)
    if disguise or method == "primal":
        skip_if_larger(problem, 2_500_000)
    result = rlugpu.solve(problem, method=method, threads=1, iteration_limit=100_000)
    assert_right(problem, result, "optimal", objective)


@METHODS
@pytest.mark.parametrize("factor", ["lu", "eta"])
@pytest.mark.parametrize(
    ("name", "objective"), answers("netlib", lambda row: int(row["reduced_dimension"]) <= 400)
)
def test_triangular_factors(name, objective, method, factor):
    problem = read("netlib", name)
    result = rlugpu.solve(problem, method=method, factor=factor, threads=1, iteration_limit=100_000)
    assert_right(problem, result, "optimal", objective)


@pytest.mark.parametrize(("name", "_"), answers("infeasible"))
def test_infeasible(name, _):
    problem = read("infeasible", name)
    skip_if_larger(problem, 30_000_000)
    result = rlugpu.solve(problem, threads=1, iteration_limit=100_000)
    if name == "cplex2":  # infeasible by about 1e-9, which is within the tolerance
        assert result.status in ("optimal", "infeasible")
        assert rlugpu.verify(problem, result)
    else:
        assert_right(problem, result, "infeasible")

"""The Netlib sets. The slowest cases run only with RLUGPU_TEST_ALL=1."""

import os

import pytest

import rlugpu
from tests.reference import answers, assert_right, disguised, read

METHODS = pytest.mark.parametrize("method", ["dual", "primal"])


SLOWEST = ("dfl001", "pilot87", "truss")
ALL = bool(os.environ.get("RLUGPU_TEST_ALL"))


@pytest.mark.parametrize("variant", ["default", "disguised", "primal"])
@pytest.mark.parametrize(
    ("name", "objective"), answers("netlib", lambda row: row["name"] not in ("qap12", "qap15"))
)
def test_feasible(name, objective, variant):
    problem = read("netlib", name)
    if not ALL and (name in SLOWEST or (variant != "default" and problem.A.nnz > 5_000)):
        pytest.skip("slow; set RLUGPU_TEST_ALL=1")
    problem = disguised(problem, seed=1) if variant == "disguised" else problem
    result = rlugpu.solve(problem, method="primal" if variant == "primal" else "auto", threads=1)
    assert_right(problem, result, "optimal", objective)


@METHODS
@pytest.mark.parametrize("factor", ["lu", "eta", "inverse"])
@pytest.mark.parametrize(
    ("name", "objective"),
    answers("netlib", lambda row: int(row["reduced_dimension"]) <= 400 and row["name"] != "d6cube"),
)
@pytest.mark.sampled(3)
def test_dense_factors(name, objective, method, factor):
    problem = read("netlib", name)
    result = rlugpu.solve(problem, method=method, factor=factor, threads=1, iteration_limit=100_000)
    assert_right(problem, result, "optimal", objective)


@pytest.mark.parametrize(("name", "_"), answers("infeasible"))
def test_infeasible(name, _):
    problem = read("infeasible", name)
    result = rlugpu.solve(problem, threads=1, iteration_limit=100_000)
    if name == "cplex2":  # infeasible by about 1e-9, which is within the tolerance
        assert result.status in ("optimal", "infeasible")
        assert rlugpu.verify(problem, result)
    else:
        assert_right(problem, result, "infeasible")

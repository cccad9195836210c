"""The Netlib sets."""

import pytest

import rlugpu
from tests.reference import answers, assert_right, disguised, read

METHODS = pytest.mark.parametrize("method", ["dual", "primal"])


def feasible_cases():
    quick_up_to = {
        "default": 20_000,
        "disguised": 5_000,
        "primal": 5_000,
        "interior": 5_000,
    }  # nonzeros
    for variant, most in quick_up_to.items():
        quick = {
            case.id for case in answers("netlib", lambda row, k=most: int(row["nonzeros"]) <= k)
        }
        for case in answers("netlib", lambda row: row["name"] not in ("qap12", "qap15")):
            marks = case.marks if case.id in quick else [*case.marks, pytest.mark.slow]
            yield pytest.param(*case.values, variant, marks=marks, id=f"{case.id}-{variant}")


@pytest.mark.parametrize(("name", "objective", "variant"), list(feasible_cases()))
def test_feasible(name, objective, variant):
    problem = read("netlib", name)
    problem = disguised(problem, seed=1) if variant == "disguised" else problem
    options = {"primal": {"method": "primal"}, "interior": {"start": "interior"}}.get(variant, {})
    assert_right(problem, rlugpu.solve(problem, **options, threads=1), "optimal", objective)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "objective"), answers("netlib", lambda r: "qap1" in r["name"]))
def test_the_large_qaps_start_from_the_interior(name, objective):
    result = rlugpu.solve(problem := read("netlib", name))
    assert_right(problem, result, "optimal", objective)
    assert result.stats.plan["start"].value == "interior"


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


@pytest.mark.parametrize("start", ["auto", "interior"])
@pytest.mark.parametrize(("name", "_"), answers("infeasible"))
def test_infeasible(name, _, start):
    problem = read("infeasible", name)
    result = rlugpu.solve(problem, start=start, threads=1, iteration_limit=100_000)
    if name == "cplex2":  # infeasible by about 1e-9, which is within the tolerance
        assert result.status in ("optimal", "infeasible")
        assert rlugpu.verify(problem, result)
    else:
        assert_right(problem, result, "infeasible")

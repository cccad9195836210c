import numpy as np
import pytest

import rlugpu
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, make
from tests.reference import KINDS, assert_right, highs, random_problem


@pytest.mark.parametrize("kind", KINDS)
def test_every_factor_and_method_agrees_with_highs(kind):
    seen = set()
    for seed in range(220 if kind == "free" else 125):
        problem, plain = random_problem(kind, seed, largest=40 if seed % 10 == 0 else 14)
        status, objective = highs(plain)
        seen.add(status)
        for factor in (("lu", "inverse"), ("eta", "sparse"))[seed // 2 % 2]:
            for method in ("dual", "primal"):
                print(seed, factor, method)
                result = rlugpu.solve(problem, factor=factor, method=method)
                assert_right(problem, result, status, objective)
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("kind", KINDS)
def test_any_starting_basis_is_repaired(kind):
    rng = np.random.default_rng(0)
    for seed in range(40):
        problem, plain = random_problem(kind, seed)
        basis = rlugpu.Basis(*(rng.integers(0, 4, size) for size in problem.shape[::-1]))
        result = rlugpu.solve(
            problem,
            basis=basis,
            method=("dual", "primal")[seed % 2],
            factor=("auto", "sparse")[seed % 4 // 2],
        )
        assert_right(problem, result, *highs(plain))


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("family", FAMILIES)
def test_workloads(family, method):
    arguments = make(family, size=0.15)
    problem = as_problem(arguments)
    assert_right(problem, rlugpu.solve(**arguments, method=method), *highs(problem))

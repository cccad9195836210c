"""A basis, and a model's re-solve, keep presolve, dualising and sifting."""

import numpy as np
import pytest

import rlugpu
from benchmarks import warm_starts
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, make
from tests.model.edits import follow_random_edits
from tests.presolve.test_presolve import with_structure
from tests.reference import assert_right, highs

pytestmark = pytest.mark.sampled(3)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_small_change_keeps_the_plan_and_the_factor(family):
    problem = as_problem(make(family, size=0.35))
    for _, change in warm_starts.changes(family, problem, 1e-3, seed=0):
        (_, cold), (_, given), (_, kept) = warm_starts.compare(problem, change)
        for warm in (given, kept):
            assert warm.iterations < 0.7 * cold.iterations
            assert (warm.stats.dualized, warm.stats.recovery) == (cold.stats.dualized, ())
            sifts = [
                result.stats.plan["sifting"].value for result in (warm, cold) if warm.iterations
            ]
            assert len(set(sifts)) <= 1
        assert not kept.stats.factorization_reasons.keys() & {"start", "repair"}


@pytest.mark.parametrize("dualize", [False, True])
def test_any_basis_can_be_carried(dualize):
    for seed in range(120):
        rng, problem = np.random.default_rng(seed), with_structure(seed)
        basis = rlugpu.Basis(*(rng.integers(0, 4, size) for size in problem.shape[::-1]))
        factor = "sparse" if seed % 2 else "inverse"
        result = rlugpu.solve(problem, basis=basis, presolve=True, dualize=dualize, factor=factor)
        assert_right(problem, result, *highs(problem))


@pytest.mark.parametrize(
    "options",
    [
        {"dualize": True},
        {"dualize": True, "presolve": True, "factor": "sparse"},
        {"sifting": True},
        {"sifting": True, "factor": "sparse"},
        {"sifting": True, "form": "row"},
        {"sifting": True, "dualize": True, "factor": "lu"},
    ],
    ids=str,
)
def test_long_sequences_of_edits(options):
    seen = set().union(*(follow_random_edits(seed, 80, **options) for seed in range(6)))
    assert seen == {"optimal", "infeasible", "unbounded"}


def test_a_dualised_model_stays_so_through_any_edit():
    problem = as_problem(make("quantile_regression", size=0.1))
    model, n = rlugpu.Model(problem), problem.c.size
    first, before = model.solve(), model.snapshot()
    for edit in (
        lambda: model.set_bounds(int(first.x[:6].argmax()), upper=0),
        lambda: model.add_rows(np.arange(n) < 12, upper=1),
        lambda: model.delete_rows([0, 1]),
        lambda: model.set_coefficients(3, 2, 5.0),
        lambda: model.restore(before),
    ):
        edit()
        result = model.solve()
        assert_right(model.problem, result, *highs(model.problem))
        assert (result.stats.dualized, result.stats.plan["start"].value) == (True, "basis")
    assert result.iterations == 0


def test_a_sifted_model_keeps_its_factor_through_cuts_and_deletions():
    problem = as_problem(make("minimax_fit", size=0.35))
    model = rlugpu.Model(problem)
    last = model.solve()
    for edit in (
        lambda last: model.add_rows(np.eye(1, problem.c.size), upper=last.x[0] - 0.01),
        lambda last: model.delete_rows(np.flatnonzero(last.basis.row_status == 1)[:50]),
        lambda last: model.add_columns([0.01], np.linspace(-1, 0, model.shape[0])),
    ):
        edit(last)
        last = model.solve()
        assert_right(model.problem, last, *highs(model.problem))
        assert last.stats.factorization_reasons.keys() <= {"cost"}  # the factor has only aged

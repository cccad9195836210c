import copy
import pickle
import re

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.solvers import as_problem
from benchmarks.workloads import make
from rlugpu import Model, Problem
from rlugpu._simplex.dense_tableau import DenseTableau
from rlugpu_kernels.layout import WEIGHT
from tests.model.edits import follow_random_edits
from tests.reference import assert_right, highs

NAMED = Problem(
    [3, 2], [[2, 1], [1, 1]], row_upper=[10, 8], maximize=True, offset=1,
    row_names=["oven", "flour"], column_names=["cake", "bread"],
)  # fmt: skip


def packing(m=30, n=20):
    rng = np.random.default_rng(0)
    return rng, Problem(-rng.random(n), rng.random((m, n)), row_upper=1 + rng.random(m))


@pytest.mark.parametrize(
    "options",
    [{}, *({"factor": f} for f in ("lu", "eta", "sparse")), {"form": "column"}, {"form": "row"}],
    ids=str,
)
def test_long_sequences_of_edits(options):
    seen = set()
    for seed in range(5 if options else 10):
        seen |= follow_random_edits(seed, 80, **options)
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("factor", ["inverse", "lu", "eta", "sparse"])
def test_edits_outside_the_reduced_basis_keep_the_factor(factor):
    rng, problem = packing(80, 40)
    model = Model(problem, factor=factor)
    last = model.solve()
    for edit, method in (
        (lambda r: model.add_rows(np.ones(40), upper=0.95 * r.x.sum()), "dual"),
        (lambda r: model.add_columns([-0.9], 0.7 * rng.random(81)), "primal"),
        (lambda r: model.delete_rows(np.flatnonzero(r.basis.row_status == 1)[:3]), None),
        (lambda r: model.delete_columns(np.flatnonzero(r.basis.column_status == 0)[:3]), None),
        (lambda r: model.set_bounds(int(r.x.argmax()), upper=r.x.max() / 2), "dual"),
        (lambda r: model.set_costs(int(r.x.argmin()), -3), "primal"),
    ):
        edit(last)
        last = model.solve()
        assert_right(model.problem, last, *highs(model.problem))
        assert last.stats.factorizations == 0
        assert (last.stats.method if last.iterations else None) == method


@pytest.mark.parametrize("dual", [True, False])
def test_additions_and_deletions_keep_exact_weights(dual, monkeypatch):
    rng, problem = packing()
    model = Model(problem, method="dual" if dual else "primal")
    basis, exact, checked = model.solve().basis, DenseTableau.prepare_weights, []

    def compare(tableau, wanted):
        assert tableau.weights_are_dual == wanted
        own = (tableau.basic if dual else tableau.nonbasic)[WEIGHT]
        kept, tableau.weights_are_dual = own.copy(), None
        exact(tableau, wanted)
        checked.append(kept == pytest.approx(own, rel=1e-4))

    monkeypatch.setattr(DenseTableau, "prepare_weights", compare)
    model.delete_rows(int(np.flatnonzero(basis.row_status == 1)[0]))
    if dual:
        model.add_rows(rng.random((5, 20)), upper=0.5)
    else:
        model.add_columns(-np.ones(5), 0.5 * rng.random((29, 5)))
    assert model.solve().iterations
    assert checked == [True]


def test_rows_of_very_different_size_arrive_later():
    rng, plain = packing()
    model = Model(Problem(plain.c, upper=10))
    model.solve()
    for i, size in enumerate(10.0 ** rng.uniform(-9, 9, 30)):
        model.add_rows(size * plain.A[i], upper=size * plain.row_upper[i])
        result = model.solve()
        assert result.stats.factorizations == 0
    assert_right(model.problem, result, *highs(plain))


@pytest.mark.parametrize("size", [1e-13, 1e13])
def test_a_row_or_a_column_of_any_size_counts(size):
    model = Model(NAMED)
    model.solve()
    model.add_rows([size, 0], upper=size)
    assert model.solve().objective == pytest.approx(18)
    model.add_columns([3 * size], [size, size, 0])
    assert model.solve().objective == pytest.approx(25)


def test_solving_again_after_a_stop_or_a_failing_callback():
    problem = as_problem(make("matrix_game", size=0.1))
    model = Model(problem)
    assert model.solve(time_limit=0).status == "time_limit"
    assert model.solve(iteration_limit=20).status == "iteration_limit"
    assert model.solve(callback=lambda progress: progress.iteration > 3).status == "interrupted"
    with pytest.raises(ZeroDivisionError):
        model.solve(callback=lambda _: 1 / 0)
    assert_right(problem, model.solve(), *highs(problem))
    assert model.solve().iterations == 0


def test_names_and_earlier_results():
    model = Model(NAMED)
    first = model.solve()
    assert not model.add_rows([])
    assert not model.add_columns([], np.zeros((2, 0)))
    assert model.add_rows([1, 0], upper=1, names="tins") == range(2, 3)
    model.add_columns([1], sp.csc_array([[1], [0], [0]]), names=["bun"])
    model.set_coefficients("flour", ["bun", "cake"], [0.25, 1])
    model.delete_rows("oven")
    model.set_bounds("bun", upper=4)
    assert model.solve().objective == pytest.approx(20)
    assert model.problem.row_names == ("flour", "tins")
    assert_right(NAMED, first, "optimal", 19)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.add_rows([[1, 2, 3]]), "A must have the model's 2 columns"),
        (lambda m: m.add_rows([[1, np.nan]]), "A[0, 1] is nan"),
        (lambda m: m.add_rows([[1, 1]], upper=[1, 2]), "upper has 2 entries"),
        (lambda m: m.add_rows([[1, 1]], upper=1, names="oven"), "already a row named 'oven'"),
        (lambda m: m.add_columns([1, 1], [[1], [1]]), "c has 2 entries"),
        (lambda m: m.add_columns([np.inf], [1, 1]), "c[0] is inf"),
        (lambda m: m.delete_rows([0, 2]), "there is no row 2"),
        (lambda m: m.delete_columns(["cake", "pie"]), "no column is named 'pie'"),
        (lambda m: m.delete_columns([0.0]), "by its index or its name"),
        (lambda m: m.delete_columns([True]), "the mask has 1 entries"),
        (lambda m: m.set_bounds([0, 1], 5, [6, np.nan]), "upper[1] is nan"),
        (lambda m: m.set_coefficients([0, 1], [0, 1], [1, np.inf]), "values[1] is inf"),
        (lambda m: setattr(m, "basis", rlugpu.Basis([0], [1])), "basis has the shape"),
        (lambda m: m.restore(Model(NAMED).snapshot()), "a snapshot of this model"),
        (lambda m: m.solve(device="cuda"), "device is fixed"),
    ],
)
def test_a_refused_edit_changes_nothing(edit, message):
    model = Model(NAMED)
    model.solve()
    before = pickle.dumps(model)
    with pytest.raises(rlugpu.InputError, match=re.escape(message)):
        edit(model)
    assert pickle.dumps(model) == before
    assert model.solve().stats.factorizations == 0


@pytest.mark.parametrize(
    "duplicate", [Model.copy, copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_copies_are_independent(duplicate):
    model = Model(NAMED)
    model.add_rows([1, 1], upper=100)
    model.solve()
    twin = duplicate(model)
    assert twin.solve().iterations == 0
    twin.add_rows([1, 0], upper=0, names="R2")
    model.add_rows([0, 1], upper=0)
    assert (twin.solve().objective, model.solve().objective) == pytest.approx((17, 16))


@pytest.mark.parametrize("seed", range(10))
def test_a_small_model_goes_on_from_the_one_kernels_basis(seed):
    rng = np.random.default_rng(seed)
    model = Model(Problem(-rng.random(12), np.zeros((0, 12)), upper=3.0))
    for _ in range(8):
        model.add_rows(rng.random(12) * 10.0 ** rng.integers(-2, 3), upper=1.0)
    first = model.solve()
    assert first.stats.plan["path"].value == "short"
    model.add_rows(np.ones(12), upper=0.9 * first.x.sum())
    again = model.solve()
    assert again.stats.factorizations == 0 < again.iterations
    assert_right(model.problem, again, *highs(model.problem))


@pytest.mark.parametrize(
    ("row", "bounds"),
    [([1, np.nan], {}), ([np.inf, 1], {}), ([1, 1], {"upper": np.nan}), ([1, 1, 1], {})],
)
def test_a_bad_single_row_is_refused_like_a_block(row, bounds):
    model = Model(NAMED)
    with pytest.raises(rlugpu.InputError):
        model.add_rows(np.array(row, float), **bounds)
    assert model.shape == (2, 2)


def test_a_single_row_is_copied_and_its_huge_bound_is_none():
    model, row = Model(NAMED), np.ones(2)
    model.add_rows(row, lower=-1e30, upper=5)
    model.add_rows(row, upper=6)
    row[:] = 9
    assert np.array_equal(model.problem.A[2:], np.ones((2, 2)))
    assert model.problem.row_lower[2] == -np.inf


def test_knockouts_go_back_to_the_first_optimum():
    rng = np.random.default_rng(0)
    A = sp.random_array((300, 500), density=0.02, random_state=rng)
    model = Model(Problem(-rng.random(500), A, row_upper=1 + rng.random(300), upper=2))
    restored = 0
    for columns in np.array_split(np.flatnonzero(model.solve().x > 0)[:60], 6):
        model.set_bounds(columns, upper=0)
        assert_right(model.problem, result := model.solve(), *highs(model.problem))
        restored += result.stats.factorization_reasons.get("restore", 0)
        model.set_bounds(columns, upper=2)
    assert restored > 0

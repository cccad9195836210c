"""What users stored with a released version opens, whole, in this one."""

import csv
import dataclasses
import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from tests.reference import assert_right, highs
from tests.stored.make import bakery, paths, samples

pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
STORED = Path(__file__).parent


@pytest.fixture(params=["v1", "v2"])
def folder(request):
    return STORED / request.param


@pytest.fixture
def stored(folder):
    return lambda name: pickle.loads((folder / f"{name}.pickle").read_bytes())


def since_v2(name):
    return pickle.loads((STORED / "v2" / f"{name}.pickle").read_bytes())


def assert_is_the_bakery(problem):
    right = bakery()
    for name in ("c", "row_lower", "row_upper", "lower", "upper", "row_names", "column_names"):
        np.testing.assert_array_equal(getattr(problem, name), getattr(right, name))
    np.testing.assert_array_equal(sp.csr_array(problem.A).toarray(), right.A)
    for options in ({}, {"method": "primal"}, {"factor": "sparse", "presolve": True}):
        assert_right(problem, rlugpu.solve(problem, **options), "optimal", 19)


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("*/*.pickle")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_each_pickle_opens_and_can_be_stored_again(path):
    value = pickle.loads(path.read_bytes())
    assert type(pickle.loads(pickle.dumps(value))) is type(value)


@pytest.mark.parametrize("form", ["dense", "by_column", "csr", "csc"])
def test_problems(form, stored):
    assert_is_the_bakery(stored(f"problem_{form}"))


@pytest.mark.parametrize("name", ["result", "result_short_path"])
def test_results(name, stored):
    result = stored(name)
    assert_right(bakery(), result, "optimal", 19)
    assert result.status is stored("status") is rlugpu.Status.OPTIMAL
    assert result.basis == stored("basis")
    assert rlugpu.solve(bakery(), basis=result.basis).iterations == 0
    assert stored("result_infeasible").ray.tolist() == [1, -1]


def test_stats_have_every_field_of_today(stored):
    stats = stored("stats")
    assert (stats["reduced_dimension"], stats.method) == (2, "dual")
    for field in dataclasses.fields(stats):
        assert stats[field.name] == vars(stats)[field.name]
    del vars(stats)["degenerate_pivots"]  # as in a pickle from before that field
    assert stats["degenerate_pivots"] == 0
    with pytest.raises(KeyError):
        stats["absent"]


def test_models_and_snapshots(stored):
    model = stored("model")
    assert model.problem.row_names == ("oven", "flour", "tins", "icing", "R4")
    result = model.solve()
    assert (result.objective, result.iterations) == (pytest.approx(18), 0)
    for name in ("snapshot_dense", "snapshot_sparse"):
        model.delete_rows("icing")
        assert model.solve().objective == pytest.approx(19)
        model.restore(stored(name))
        assert model.solve().objective == pytest.approx(18)


def test_explanations_batches_and_traces(stored):
    assert stored("verification").message == "proved optimal"
    assert stored("basis_status") is rlugpu.BasisStatus.UPPER
    assert stored("ranging").column("cake")["cost"] == (2, 4)
    assert rlugpu.solve(stored("iis").problem).status == "infeasible"
    assert [result.status for result in stored("batch")] == ["optimal", "infeasible"]
    assert stored("batch")[0].objective == -18
    assert stored("pivot_ips").step > 0
    for name in ("pivot_naive", "pivot_tableau"):
        np.testing.assert_allclose(stored(name).tableau.body, stored("tableau_view").body)
    assert all(type(error) is getattr(rlugpu, type(error).__name__) for error in stored("errors"))
    assert all(function is getattr(rlugpu, function.__name__) for function in stored("functions"))


@pytest.mark.parametrize("suffix", ["mps", "lp", "mps.gz"])
def test_problem_files(suffix, folder, stored):
    problem = rlugpu.read(folder / f"bakery.{suffix}")
    assert_right(problem, rlugpu.solve(problem), "optimal", 19)
    assert problem.column_names == ("cake", "bread")
    if suffix != "lp":  # which writes a ranged row as two
        assert_is_the_bakery(problem)
    assert rlugpu.read_basis(folder / "bakery.bas", bakery()) == stored("basis")


def test_solution_files_keep_their_fields(tmp_path, folder, stored):
    for suffix in ("json", "csv"):
        rlugpu.write_solution(bakery(), stored("result_short_path"), tmp_path / f"bakery.{suffix}")
    old, new = (json.loads((own / "bakery.json").read_text()) for own in (folder, tmp_path))
    assert old.pop("stats").keys() <= new.pop("stats").keys()
    assert old == new
    old, new = ((own / "bakery.csv").read_text().splitlines() for own in (folder, tmp_path))
    assert list(csv.reader(old)) == list(csv.reader(new))


@pytest.mark.parametrize("name", ["costs", "bounds", "dualized", "dualized_sparse"])
def test_paths(name):
    path, fresh = since_v2(f"path_{name}"), paths()[f"path_{name}"]
    np.testing.assert_allclose(path.t, fresh.t, atol=1e-9)
    assert [own.status for own in path.intervals] == [own.status for own in fresh.intervals]
    for t, objective, x in zip(path.t, path.objective, path.x, strict=True):
        problem = path.problem(t)
        assert_right(problem, path.at(t), *highs(problem))
        assert problem.c @ x + problem.offset == pytest.approx(objective)


def test_fractions():
    ninth, model = Fraction(1, 9), since_v2("model_exact")
    assert since_v2("exact_solution").objective == ninth
    assert rlugpu.verify(since_v2("problem_exact"), since_v2("result_exact"))
    assert model.solve().exact.objective == ninth
    model.set_costs(0, 1.0)
    model.restore(since_v2("snapshot_exact"))
    assert model.solve().exact.objective == ninth


def test_plug_ins_and_public_names():
    (x, y), estimator = samples(), since_v2("estimator")
    np.testing.assert_allclose(estimator.predict(x), y)
    assert estimator.fit(x, y).n_iter_ == 0  # it still has its basis
    np.testing.assert_allclose(since_v2("estimator_quantiles").coef_, [[1, 2], [1, 2]])
    model = since_v2("optlang_model")
    assert (model.objective.value, model.variables["bread"].primal) == pytest.approx((18, 6))
    assert (since_v2("linprog_result").fun, since_v2("choice").value) == (-18, "short")
    for member in since_v2("classes") + since_v2("functions_v2"):
        assert member is getattr(rlugpu, member.__name__)

"""What users stored with a released version opens, whole, in this one."""

import csv
import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from tests.reference import assert_right
from tests.stored.make import bakery, edited_model

V1 = Path(__file__).parent / "stored" / "v1"


def stored(name):
    return pickle.loads((V1 / f"{name}.pickle").read_bytes())


def assert_is_the_bakery(problem):
    right = bakery()
    for name in ("c", "row_lower", "row_upper", "lower", "upper", "row_names", "column_names"):
        np.testing.assert_array_equal(getattr(problem, name), getattr(right, name))
    np.testing.assert_array_equal(sp.csr_array(problem.A).toarray(), right.A)
    for options in ({}, {"method": "primal"}, {"factor": "sparse", "presolve": True}):
        assert_right(problem, rlugpu.solve(problem, **options), "optimal", 19)


@pytest.mark.parametrize("path", sorted(V1.glob("*.pickle")), ids=lambda path: path.stem)
def test_each_pickle_opens_and_can_be_stored_again(path):
    value = stored(path.stem)
    assert type(pickle.loads(pickle.dumps(value))) is type(value)


@pytest.mark.parametrize("form", ["dense", "by_column", "csr", "csc"])
def test_problems(form):
    assert_is_the_bakery(stored(f"problem_{form}"))


@pytest.mark.parametrize("name", ["result", "result_short_path"])
def test_results(name):
    result = stored(name)
    assert_right(bakery(), result, "optimal", 19)
    assert result.status is stored("status") is rlugpu.Status.OPTIMAL
    assert result.basis == stored("basis")
    assert rlugpu.solve(bakery(), basis=result.basis).iterations == 0
    assert stored("result_infeasible").ray.tolist() == [1, -1]


def test_stats_have_every_field_of_today():
    stats = stored("stats")
    assert (stats["reduced_dimension"], stats.method) == (2, "dual")
    for name, value in dataclasses.asdict(stats).items():
        assert stats[name] == value
    del vars(stats)["degenerate_pivots"]  # as in a pickle from before that field
    assert stats["degenerate_pivots"] == 0
    with pytest.raises(KeyError):
        stats["absent"]


def test_models_and_snapshots():
    model = stored("model")
    assert model.problem.row_names == ("oven", "flour", "tins", "icing", "R4")
    result = model.solve()
    assert (result.objective, result.iterations) == (pytest.approx(18), 0)
    for name in ("snapshot_dense", "snapshot_sparse"):
        snapshot, twin = stored(name), edited_model()
        twin.delete_rows("icing")
        twin._objective = snapshot._objective  # restore takes only a model's own snapshots
        twin.restore(snapshot)
        assert twin.solve().objective == pytest.approx(18)


def test_explanations_batches_and_traces():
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
def test_problem_files(suffix):
    problem = rlugpu.read(V1 / f"bakery.{suffix}")
    assert_right(problem, rlugpu.solve(problem), "optimal", 19)
    assert problem.column_names == ("cake", "bread")
    if suffix != "lp":  # which writes a ranged row as two
        assert_is_the_bakery(problem)
    assert rlugpu.read_basis(V1 / "bakery.bas", bakery()) == stored("basis")


def test_solution_files_keep_their_fields(tmp_path):
    for suffix in ("json", "csv"):
        rlugpu.write_solution(bakery(), stored("result_short_path"), tmp_path / f"bakery.{suffix}")
    old, new = (json.loads((folder / "bakery.json").read_text()) for folder in (V1, tmp_path))
    assert old.pop("stats").keys() <= new.pop("stats").keys()
    assert old == new
    old, new = ((folder / "bakery.csv").read_text().splitlines() for folder in (V1, tmp_path))
    assert list(csv.reader(old)) == list(csv.reader(new))

"""What we return can be handed back, and a matrix on the device is presolved there."""

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, make
from tests.presolve.test_presolve import with_structure
from tests.reference import assert_right, highs
from tests.stages import presolved

pytestmark = pytest.mark.slow


def with_matrix(problem, place):
    A = place(sp.csr_array(problem.A).toarray())
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    return rlugpu.Problem(problem.c, A, *bounds, problem.maximize, problem.offset)


EDITS = {
    "a mask": lambda model, r: model.set_bounds(r.x > 3, upper=1),
    "indices": lambda model, r: model.set_costs((r.x > 3).astype(int)[:1], r.reduced_costs[:1] + 1),
    "one index": lambda model, r: model.set_bounds(r.x.argmax(), upper=r.x.max() / 2),
    "a list": lambda model, r: model.set_bounds([r.x.argmax(), 0], [None, r.x[0]], [r.x[1] - 1, 9]),
    "a slice": lambda model, r: model.delete_columns(slice(r.x.argmax(), None)),
    "rows": lambda model, r: model.set_row_bounds(r.row_duals != 0, upper=r.row_values / 2),
    "a cut": lambda model, r: model.add_rows(r.x, upper=r.x @ r.x - 1),
    "a list of cuts": lambda model, r: model.add_rows([r.x, 2 * r.x], upper=[r.x[0], 7]),
    "a column": lambda model, r: model.add_columns(-r.x[:1], -r.row_duals, upper=r.x[1]),
    "coefficients": lambda model, r: model.set_coefficients(r.x.argmax(), r.x > 0, r.x),
    "a deletion": lambda model, r: model.delete_rows(r.row_values > 9),
    "a start": lambda model, r: model.solve(start=r.x / 2),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_model_takes_its_own_results(gpu, edit):
    problem, objectives = rlugpu.Problem([-3, -2], [[2, 1], [1, 1]], row_upper=[10, 8]), []
    for place in (gpu.upload, np.asarray):
        model = rlugpu.Model(with_matrix(problem, place))
        first = model.solve()
        assert type(first.x) is type(place(np.ones(1)))
        EDITS[edit](model, first)
        objectives.append(model.solve().objective)
    assert objectives[0] == pytest.approx(objectives[1])


def test_every_other_entry_takes_them_too(gpu):
    A, b = gpu.upload(np.array([[2.0, 1], [1, 1]])), [10, 8]
    problem = rlugpu.Problem([-3, -2], A, row_upper=b)
    result = rlugpu.solve(problem)
    x, statuses = result.x, (result.basis.column_status, result.basis.row_status)
    assert rlugpu.solve(problem, start=x).iterations == 0
    assert rlugpu.solve(problem, start=[x[0], 6]).iterations == 0
    assert rlugpu.Basis(*map(gpu.upload, statuses)) == result.basis
    assert rlugpu.solve(-x, A, result.row_values, bounds=[(x[0], None), (0, x[1])]).objective == -40
    assert rlugpu.solve(-x, bounds=(0, x.min())).objective == -16
    assert rlugpu.Problem(x, lower=-x, upper=[x[0], None], offset=x[1]).offset == 6
    assert rlugpu.linprog([-3, -2], A, b, x0=x, bounds=gpu.xp.stack([0 * x, x], axis=1)).fun == -18
    batch = rlugpu.solve_batch(gpu.xp.stack([-x, x]), A, row_upper=[x[0], None], offset=x)
    assert batch.objective.tolist() == [-10, 6]
    assert batch[batch.x[:, 1].argmax()].objective == -10
    assert rlugpu.verify(problem, result)
    host = rlugpu.Problem([-3, -2], A.get(), row_upper=b)
    assert str(rlugpu.ranging(problem, result)) == str(rlugpu.ranging(host, rlugpu.solve(host)))


def reductions(problem, **options):
    reduced = presolved(problem, **options)
    return [type(step).__name__ for step in reduced.reductions], reduced.lp.matrix.shape


@pytest.mark.parametrize("family", FAMILIES)
def test_the_families_are_reduced_as_on_the_host(gpu, family):
    problem = as_problem(make(family, size=0.02))
    there = with_matrix(problem, gpu.upload)
    reduced, result = presolved(there), rlugpu.solve(there)
    assert reduced.lp.matrix.backend is gpu
    assert reductions(there) == reductions(with_matrix(problem, np.asarray), factor="inverse")
    assert_right(there, result, *highs(problem))


def test_abs_terms_and_boxed_duals_as_a_modelling_layer_writes_them(gpu):
    rng, eye = np.random.default_rng(0), np.eye(60)
    X, y = rng.standard_normal((60, 4)), rng.standard_normal(60)
    A, cost = np.block([[X, -eye], [-X, -eye]]), np.r_[np.zeros(4), np.ones(60)]
    problem = rlugpu.Problem(
        cost,
        A,
        None,
        np.r_[y, -y],
        np.r_[-np.ones(4), np.zeros(60)],
        np.r_[np.ones(4), 99 * np.ones(60)],
    )
    for place in (gpu.upload, lambda A: gpu.upload(np.asfortranarray(A))):
        there = with_matrix(problem, place)
        names, _ = found = reductions(there)
        assert {"EpigraphBounds", "EpigraphColumns", "Dualization"} <= set(names)
        assert found == reductions(problem, factor="inverse")
        assert presolved(there).lp.matrix.backend is gpu
        assert_right(there, rlugpu.solve(there), *highs(problem))


@pytest.mark.parametrize("dualize", [False, True])
def test_planted_structure(gpu, dualize):
    for seed in range(12):
        there = with_matrix(problem := with_structure(seed), gpu.upload)
        result = rlugpu.solve(there, presolve=True, dualize=dualize)
        assert result.stats.dualized == dualize
        assert_right(there, result, *highs(problem))

import numpy as np
import pytest

linopy = pytest.importorskip("linopy")

import pandas as pd
import xarray as xr

from rlugpu import Problem
from rlugpu.plugins.linopy import last_result, solve
from tests.plugins.models import in_linopy
from tests.reference import highs, random_problem


def dispatch(seed=0, sense="min", demand=20, most=15.0):
    """Plants meet each hour's demand, but for some that are masked out."""
    rng, model = np.random.default_rng(seed), linopy.Model()
    hours, plants = pd.RangeIndex(6, name="hour"), pd.Index(list("abcd"), name="plant")
    is_built = xr.DataArray(rng.random((6, 4)) < [2, 2, 0.6, 0.6], [hours, plants])
    output = model.add_variables(0, most, [hours, plants], "output", is_built)
    needs = xr.DataArray(demand * rng.uniform(0.5, 1, 6), [hours])
    model.add_constraints(output.sum("plant") >= needs, name="demand")
    model.add_constraints(output.loc[:, "a"].sum() == 30.5, name="contract")
    is_limited = xr.DataArray([False, True, False, False], [plants])
    model.add_constraints(output.sum("hour") <= 85, name="fuel", mask=is_limited)
    costs = xr.DataArray(rng.uniform(1, 9, (6, 4)), [hours, plants])
    model.add_objective((costs * output).sum(), sense=sense)
    return model


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("seed", range(3))
def test_values_and_duals_are_those_of_highs(seed, sense):
    ours, theirs = dispatch(seed, sense), dispatch(seed, sense)
    assert solve(ours) == theirs.solve("highs", output_flag=False) == ("ok", "optimal")
    assert (ours.status, ours.termination_condition) == ("ok", "optimal")
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    xr.testing.assert_allclose(ours.solution, theirs.solution, atol=1e-8)
    xr.testing.assert_allclose(ours.dual, theirs.dual, atol=1e-8)


def test_the_other_statuses():
    assert solve(dispatch(demand=1000)) == ("warning", "infeasible")
    assert solve(dispatch(sense="max", most=np.inf)) == ("warning", "unbounded")
    assert solve(dispatch(), iteration_limit=0) == ("aborted", "iteration_limit")


def test_an_edited_model_starts_warm_and_keeps_no_stale_solution():
    solve(model := dispatch())
    model.add_constraints(model.variables["output"].sum() <= 1e4)
    assert solve(model) == ("ok", "optimal")
    assert last_result(model).iterations == 0
    model.add_constraints(model.variables["output"].sum() <= 1)
    assert solve(model) == ("warning", "infeasible")
    assert "solution" not in model.variables["output"].data


def test_what_is_not_linear_is_refused():
    model = dispatch()
    model.add_constraints(model.add_variables(binary=True, name="is_on") >= 0.5)
    with pytest.raises(ValueError, match="such as is_on"):
        solve(model)
    assert solve(model, relax_integrality=True) == ("ok", "optimal")
    output = model.variables["output"]
    model.add_objective((output * output).sum(), overwrite=True)
    with pytest.raises(ValueError, match="quadratic"):
        solve(model, relax_integrality=True)


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 30), marks=pytest.mark.slow)])
def test_random_models_and_their_conflicts_end_as_with_highs(seeds):
    for seed in seeds:
        problem = random_problem("loose" if seed % 3 else "degenerate", seed)[0]
        model, (status, objective) = in_linopy(problem), highs(problem)
        assert model.solve("rlugpu")[1] == status
        if status == "optimal":
            assert model.objective.value + problem.offset == pytest.approx(objective)
        if status == "infeasible":
            labels = model.compute_infeasibilities()
            is_in = np.isin(np.arange(2 * problem.shape[0]), labels).reshape(2, -1)
            sides = np.where(is_in, [problem.row_lower, problem.row_upper], [[-np.inf], [np.inf]])
            alone = Problem(problem.c, problem.A, *sides, problem.lower, problem.upper)
            assert highs(alone)[0] == "infeasible"


def test_a_conflict_is_named_until_it_is_gone():
    model = linopy.Model()
    x, y = (model.add_variables(lower=0, name=name) for name in "xy")
    for name, row in {"idle": x <= np.inf, "need": x + y >= 9, "cap": x + 2 * y <= 4}.items():
        model.add_constraints(row, name=name)
    model.add_objective(x + y)
    assert solve(model) == ("warning", "infeasible")
    assert model.compute_infeasibilities() == [1, 2]
    assert "cap" in model.format_infeasibilities()
    model.remove_constraints("cap")
    solve(model)
    with pytest.raises(ValueError, match="optimal, not infeasible"):
        model.compute_infeasibilities()


def test_round_off_is_ignored_as_by_linopy_but_no_row_is_lost():
    model = linopy.Model()
    x, y = (model.add_variables(0, most, name=name) for most, name in ((np.inf, "x"), (1e12, "y")))
    model.add_objective(1 * x)
    assert solve(model) == ("ok", "optimal")
    model.add_constraints(x + 1e-11 * y >= 1)
    for is_sanitized in (True, False):
        solve(model, sanitize_zeros=is_sanitized)
        assert model.objective.value == pytest.approx(1.0 * is_sanitized)
    model.add_constraints(0 * x >= 1)
    assert solve(model)[1] == "infeasible"
    assert model.compute_infeasibilities() == [1]


@pytest.mark.skipif(not hasattr(linopy.Constraint, "scaling"), reason="linopy has no scaling yet")
def test_scaling_makes_no_entry_round_off():
    model = linopy.Model()
    x, y = model.add_variables(0, name="x"), model.add_variables(0, name="y", scaling=1e6)
    need = model.add_constraints(x + y >= 2, scaling=1e-5)
    model.add_objective(3 * x + y)
    solve(model)
    assert [model.objective.value, y.solution.item(), need.dual.item()] == pytest.approx([2, 2, 1])


def test_the_name_takes_options_and_refuses_files():
    model = dispatch()
    assert model.solve("rlugpu", "direct", iteration_limit=0)[1] == "iteration_limit"
    assert model.solve(solver_name="rlugpu", log_to_console=False) == ("ok", "optimal")
    with pytest.raises(ValueError, match="basis_fn"):
        model.solve("rlugpu", basis_fn="start.bas")

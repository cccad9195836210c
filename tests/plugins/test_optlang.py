import copy
import pickle

import numpy as np
import pytest

cobra = pytest.importorskip("cobra")

from cobra import flux_analysis
from optlang import glpk_interface

from rlugpu.plugins import optlang as ours
from tests.plugins.models import in_optlang
from tests.reference import highs, random_problem

pytestmark = pytest.mark.filterwarnings("ignore:Solver status is")


@pytest.fixture(scope="module")
def textbook():
    return cobra.io.load_model("textbook")


@pytest.fixture
def models(textbook):
    models = textbook.copy(), textbook.copy()
    models[0].solver = ours
    return models


def edit(interface, model, rng, name):
    """One of every edit that optlang has, the same for equal seeds."""
    variables, rows = (
        sorted(own, key=lambda o: o.name) for own in (model.variables, model.constraints)
    )
    variable, k = variables[rng.integers(len(variables))], float(rng.integers(-3, 4))
    row = rows[rng.integers(len(rows))] if rows else None
    terms = variable * 7 + sum(int(rng.integers(-3, 4)) * own for own in variables[-4:])
    match rng.integers(11):
        case 0:
            model.add(interface.Variable(name, lb=-2, ub=k + 4))
        case 1 | 2:
            model.add(interface.Constraint(terms, lb=-9, ub=k + 4, name=name))
        case 3:
            model.objective = interface.Objective(terms, direction="max" if k > 0 else "min")
        case 4:
            variable.set_bounds(min(k, 0), k + 3)
        case 5 if row:
            row.set_linear_coefficients({variable: k})
        case 6 if row:
            row.ub = None if k > 1 else k - 3
        case 7 if row:
            model.remove(row)
        case 8 if len(variables) > 3:
            model.remove(variable)
        case 9:
            model.objective.set_linear_coefficients({variable: k})
        case 10:
            model.objective.direction = "max" if k > 0 else "min"
    model.update()


@pytest.mark.parametrize("seed", range(12))
def test_random_edits_end_as_with_glpk(seed):
    found = []
    for interface in (ours, glpk_interface):
        model, rng, values = interface.Model(), np.random.default_rng(seed), []
        model.add(x := [interface.Variable(name, lb=0, ub=5) for name in "abc"])
        model.add(interface.Constraint(sum(x), lb=-9, ub=9, name="first"))
        model.objective = interface.Objective(sum(x))
        for step in range(80):
            edit(interface, model, rng, f"n{step:02}")
            if step % 3:
                continue
            values.append(model.objective.value if model.optimize() == "optimal" else np.nan)
            if model.status == "optimal":  # the duals price the optimum
                slopes = [own.dual * own.primal for own in (*model.variables, *model.constraints)]
                assert sum(slopes) == pytest.approx(values[-1], abs=1e-7)
        found.append(values)
    assert found[0] == pytest.approx(found[1], abs=1e-7, nan_ok=True)


def test_cobrapys_analyses_agree_with_glpks(models):
    def analyses(model):
        variability = flux_analysis.flux_variability_analysis(
            model, fraction_of_optimum=0.9, processes=1
        )
        yield from variability.to_numpy().ravel()
        yield flux_analysis.pfba(model).objective_value
        for delete in (flux_analysis.single_gene_deletion, flux_analysis.single_reaction_deletion):
            yield from np.sort(delete(model, processes=1).growth.fillna(-1))
        yield len(flux_analysis.find_blocked_reactions(model, processes=1))
        with model:
            model.reactions.EX_o2_e.lower_bound = 0
            model.remove_reactions(["PFL"])
            yield model.slim_optimize()
        solution = model.optimize()
        yield from (solution.objective_value, solution.reduced_costs["EX_glc__D_e"])

    assert list(analyses(models[0])) == pytest.approx(list(analyses(models[1])), abs=1e-5)
    assert models[0].solver.result.status == "optimal"


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_keeps_the_solver_and_its_options_and_goes_its_own_way(models, copied):
    model, growth = models[0], models[1].slim_optimize()
    model.solver.configuration.options["method"] = "dual"
    twin = copied(model)
    twin.reactions.EX_glc__D_e.lower_bound = 0
    assert twin.optimize().status == "infeasible"
    assert twin.solver.configuration.options == {"method": "dual"}
    assert model.slim_optimize() == pytest.approx(growth)
    model.solver = "glpk"
    assert model.slim_optimize() == pytest.approx(growth)


def test_options_pass_through_and_what_is_not_linear_is_refused(models):
    solver = models[0].solver
    solver.configuration.options["iteration_limit"] = 0
    assert solver.optimize() == "iteration_limit"
    solver.configuration.options.clear()
    solver.add(whole := ours.Variable("whole", type="binary"))
    with pytest.raises(ValueError, match="such as whole"):
        solver.optimize()
    solver.configuration.relax_integrality = True
    assert solver.optimize() == "optimal"
    with pytest.raises(ValueError, match="not linear"):
        ours.Objective(whole**2)


@pytest.mark.parametrize("seed", range(12))
def test_lp_text_goes_to_glpk_and_back(seed):
    problem = random_problem("plain", seed)[0]
    (status, objective), text = highs(problem), in_optlang(problem, ours).to_lp()
    again, theirs = ours.Model.from_lp(text), glpk_interface.Model.from_lp(text)
    assert again.to_lp() == text
    for model in (again, theirs, ours.Model.from_lp(theirs.to_lp())):
        assert (model.optimize() == "optimal") == (status == "optimal")
        assert status != "optimal" or model.objective.value == pytest.approx(objective)


def test_lp_text_never_loses_integers():
    model = ours.Model()
    assert "End" in str(model)
    x, k = ours.Variable("x", lb=0), ours.Variable("2k[a]", lb=0, type="integer")
    model.add([x, k, ours.Constraint(x + 2 * k, ub=3)])
    model.objective = ours.Objective(x + 4 * k, direction="max")
    theirs = glpk_interface.Model.from_lp(model.to_lp())
    assert (theirs.optimize(), theirs.objective.value) == ("optimal", 5)
    with pytest.raises(ValueError, match="integer variables"):
        ours.Model.from_lp(model.to_lp())


def test_cobrapy_gets_no_fluxes_from_a_stop_that_is_not_feasible(models):
    models[0].solver.configuration.options["iteration_limit"] = 1
    solution = models[0].optimize()
    assert (solution.status, solution.fluxes.count()) == ("iteration_limit", 0)

import inspect

import numpy as np
import pytest

pyo = pytest.importorskip("pyomo.environ")
theirs = pytest.importorskip("pyomo.contrib.solver.tests.solvers.test_solvers")

from pyomo.contrib.solver.common.util import IncompatibleModelError

from rlugpu.plugins.pyomo import RLUGPU
from tests.plugins.models import in_pyomo
from tests.reference import highs, random_problem


def their_linear_tests():
    """Those that Pyomo runs on HiGHS, whose copies have its name, and on Ipopt: no integers."""
    names = "TestDualSignConvention", "TestSolvers", "TestLegacySolverInterface"
    for case in filter(None, map(vars(theirs).get, names)):  # older versions lack the first
        runs = {}
        for test in vars(case).values():
            if inspect.isfunction(test) and test.__name__.endswith(("_highs", "_ipopt")):
                runs.setdefault(inspect.getclosurevars(test).nonlocals["func"], set()).add(
                    test.__name__.rpartition("_")[2]
                )
        for test, solvers in runs.items():
            if len(solvers) == 2 and "quadratic" not in test.__name__:
                yield pytest.param(case, test, id=f"{case.__name__}.{test.__name__}")


@pytest.mark.parametrize(("case", "test"), list(their_linear_tests()))
def test_pyomos_own_tests(case, test, monkeypatch):
    monkeypatch.setattr(theirs, "dual_solvers", [("rlugpu", RLUGPU)], raising=False)
    factory = pyo.SolverFactory  # their tests of the legacy interface ask for NAME_v2
    monkeypatch.setattr(pyo, "SolverFactory", lambda name: factory(name.removesuffix("_v2")))
    test(case(), *("rlugpu", RLUGPU, None)[: len(inspect.signature(test).parameters) - 1])


def test_many_of_them_are_found():
    assert len(list(their_linear_tests())) > 30


def test_statuses_and_duals_are_those_of_pyomos_highs():
    seen = set()
    for seed in range(40):
        problem = random_problem("loose" if seed % 3 else "plain", seed)[0]
        model, (status, objective), found = in_pyomo(problem), highs(problem), []
        model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
        seen.add(status)
        assert pyo.SolverFactory("rlugpu").solve(model).solver.termination_condition == status
        for name in ("rlugpu", "highs") if status == "optimal" and seed % 3 == 0 else ():
            pyo.SolverFactory(name).solve(model)
            assert pyo.value(model.cost) == pytest.approx(objective)
            slopes = [model.dual[row] * pyo.value(row.body) for row in model.rows.values()]
            found.append(sum(slopes) + sum(d * x.value for x, d in model.rc.items()))
            assert found[-1] + problem.offset == pytest.approx(objective)
    assert len(seen) == 3


def test_warm_starts_options_and_what_is_refused():
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory("rlugpu", device="cpu")
    model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.profit = pyo.Objective(expr=3 * model.x + 2 * model.y, sense=pyo.maximize)
    model.rows = pyo.ConstraintList()
    for row in (2 * model.x + model.y <= 10.5, model.x + model.y <= 8, model.x <= 100):
        model.rows.add(row)
        solver.solve(model)
    assert (solver.result.iterations, model.x.value) == (0, pytest.approx(2.5))
    solver.solve(model, options={"start": "interior"})
    assert solver.result.stats.interior_iterations > 0
    stopped = pyo.SolverFactory("rlugpu").solve(model, options={"iteration_limit": 0})
    assert stopped.solver.termination_condition == "maxIterations"
    model.x.domain = pyo.Integers
    with pytest.raises(IncompatibleModelError, match="such as x"):
        solver.solve(model)
    assert pyo.check_optimal_termination(solver.solve(model, options={"relax_integrality": True}))
    model.square = pyo.Constraint(expr=model.y**2 <= 4)
    with pytest.raises(IncompatibleModelError, match="square is not linear"):
        solver.solve(model)


@pytest.mark.parametrize("seed", range(30))
def test_fixed_values_and_parameters_add_up_at_any_size_but_a_true_gap_is_infeasible(seed):
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    cents = rng.integers(1, 10 ** (3 + seed % 11), (3, 300)[seed % 5 == 0]).tolist()
    model.parts, model.spare = pyo.Var(range(len(cents))), pyo.Var(bounds=(0, 0))
    model.total = pyo.Param(initialize=sum(cents) / 100, mutable=True)
    for part, amount in zip(model.parts.values(), cents, strict=True):
        part.fix(amount / 100)
    model.gap = pyo.Expression(expr=sum(model.parts.values()) - model.total)
    rows = model.gap == 0, model.spare == 0.3 * model.gap, model.spare - model.gap / 7 == 0
    model.row, model.cost = pyo.Constraint(expr=rows[seed % 3]), pyo.Objective(expr=model.spare)
    for status in ("optimal", "infeasible"):
        assert pyo.SolverFactory("rlugpu").solve(model).solver.termination_condition == status
        model.total.value += max(0.01, 1e-12 * model.total.value)

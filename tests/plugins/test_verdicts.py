"""What every layer must report after a stop, and when its constants differ by rounding."""

import numpy as np
import pytest

from rlugpu import Problem
from tests.plugins.models import in_linopy, in_optlang, in_pulp, in_pyomo

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def through_cvxpy(problem, options):
    cp = pytest.importorskip("cvxpy")
    from rlugpu.plugins.cvxpy import RLUGPU

    x = cp.Variable(problem.c.size, nonneg=True)
    model = cp.Problem(cp.Minimize(problem.c @ x), [problem.A @ x == problem.row_upper])
    try:
        model.solve(RLUGPU(**options))
    except cp.SolverError as error:
        assert "before it had a feasible point" in str(error)
    return model.status, x.value


def through_linopy(problem, options):
    pytest.importorskip("linopy")
    from rlugpu.plugins.linopy import solve

    model = in_linopy(problem)
    return solve(model, **options)[1], model.variables["x"].data.get("solution")


def through_optlang(problem, options):
    pytest.importorskip("optlang")
    from rlugpu.plugins import optlang

    model = in_optlang(problem, optlang)
    model.configuration.options = options
    return model.optimize(), [variable.primal for variable in model.variables]


def through_pulp(problem, options):
    pytest.importorskip("pulp")
    from rlugpu.plugins.pulp import RLUGPU

    (lp, x, _), solver = in_pulp(problem), RLUGPU(**options)
    lp.solve(solver)
    return solver.result.status, [variable.value() for variable in x]


def through_pyomo(problem, options):
    pyo = pytest.importorskip("pyomo.environ")
    import rlugpu.plugins.pyomo  # noqa: F401

    model = in_pyomo(problem)
    outcome = pyo.SolverFactory("rlugpu").solve(model, options=options)
    return outcome.solver.termination_condition, [x.value for x in model.x.values()]


LAYERS = through_cvxpy, through_linopy, through_optlang, through_pulp, through_pyomo


@pytest.mark.slow
@pytest.mark.parametrize("through", LAYERS)
def test_a_stop_gives_a_feasible_point_or_none(through):
    rng, feasible = np.random.default_rng(0), 0
    stops = [{"time_limit": 0}, {"callback": lambda progress: progress.iteration >= 2}]
    stops += [{"iteration_limit": k, "method": m} for k in (1, 4, 9) for m in ("primal", "dual")]
    for options in stops:
        A = rng.standard_normal((6, 30))
        b = A @ rng.random(30)
        status, x = through(Problem(rng.random(30), A, b, b), options)
        if not np.isnan(x := np.array(x, float)).all():
            assert (A @ x, x.clip(max=0)) == (pytest.approx(b), pytest.approx(0 * x, abs=1e-7))
            feasible += status != "optimal"
    assert feasible or through in (through_linopy, through_pyomo)


@pytest.mark.slow
@pytest.mark.parametrize("through", LAYERS)
def test_a_residue_of_rounding_is_no_conflict_but_a_small_number_is(through):
    rng, residues = np.random.default_rng(0), []
    while len(residues) < 4:
        cents = rng.integers(1, 10 ** rng.integers(4, 10), 5)
        if residue := sum(cents / 100) - cents.sum() / 100:
            residues.append(-abs(residue))
    for residue in residues:
        assert through(Problem([1, 1], [[1, 2]], residue, residue), {})[0] == "optimal"
    assert through(Problem([1, 1], [[1, 2]], -1e-9, -1e-9), {})[0] == "infeasible"

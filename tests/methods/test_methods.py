"""The textbook methods and vector space decomposition. The main solver may not do their work."""

import numpy as np
import pytest
import scipy.sparse as sp

import rlugpu
from benchmarks.methods import assignment, min_cost_flow, set_partitioning
from rlugpu import Problem, solve
from rlugpu._simplex.positive_edge import PositiveEdge
from rlugpu_kernels.layout import IDENTITY, PRICING_BONUS, TRUE_LOWER, VALUE
from tests.reference import KINDS, assert_right, highs, random_problem, read, smallest_netlib

pytestmark = pytest.mark.sampled(2)

TEXTBOOK = [{"method": m} for m in ("naive", "tableau", "revised")]
TEXTBOOK += [{"method": "revised", "factor": factor} for factor in ("eta", "lu")]
DECOMPOSITIONS = [{"method": m} for m in ("ps", "ips", "mmcc", "dca", "gdl")]
EVERY = pytest.mark.parametrize(
    "options", [*TEXTBOOK, *DECOMPOSITIONS, {"pricing": "positive_edge"}], ids=str
)
RULES = pytest.mark.parametrize("pricing", ["dantzig", "bland", "partial"])


def traced(problem, **options):
    """The result, and each pivot of phase 2 with the point and the objective after it."""
    steps = []
    result = solve(
        problem,
        callback=lambda p: p.phase == 2 and steps.append((p.pivot, p.x, p.objective)),
        **options,
    )
    assert result.stats.finishing_pivots == 0
    return result, steps


@EVERY
@pytest.mark.parametrize(("name", "objective"), smallest_netlib(15))
@pytest.mark.sampled(3)
def test_netlib(name, objective, options):
    problem = read("netlib", name)
    assert_right(problem, traced(problem, **options)[0], "optimal", objective)


@EVERY
def test_every_status(options):
    seen, helped = set(), 0
    for seed in range(78):
        problem, plain = random_problem(KINDS[seed % 6], seed)
        assert_right(problem, result := solve(problem, **options), *highs(plain))
        seen.add(result.status)
        helped += result.stats.finishing_pivots > 0 and KINDS[seed % 6] != "badly_scaled"
    assert (len(seen), helped) == (3, 0)


@EVERY
def test_degenerate_problems_limits_and_empty_problems(options):
    for problem in (assignment(8), set_partitioning(20), min_cost_flow(20)):
        assert_right(problem, traced(problem, **options)[0], *highs(problem))
    stopped = solve(problem, iteration_limit=3, **options)
    assert (stopped.status, stopped.iterations) == ("iteration_limit", 3)
    assert solve([1, -1], bounds=(0, 2), **options).objective == -2
    assert solve([], **options).objective == 0


@RULES
def test_under_one_rule_the_textbook_methods_pivot_alike(pricing):
    for problem in [assignment(6), *(random_problem(KINDS[s % 4], s, 25)[0] for s in range(16))]:
        paths = [[] for _ in TEXTBOOK]
        for path, options in zip(paths, TEXTBOOK, strict=True):
            solve(
                problem,
                pricing=pricing,
                callback=lambda p, own=path: own.append(p.pivot),
                **options,
            )
        pairs = [[(pivot.entering, pivot.leaving) for pivot in path] for path in paths]
        assert pairs[1:] == pairs[:-1]


@RULES
@pytest.mark.parametrize("options", TEXTBOOK, ids=str)
def test_beale_and_klee_minty(options, pricing):
    rows = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    beale = Problem([-0.75, 20, -0.5, 6], rows, row_upper=[0, 0, 1])
    result, steps = traced(beale, pricing=pricing, **options)
    assert_right(beale, result, "optimal", -1.25)
    i = np.arange(7)
    rows = np.tril(2.0 ** (i[:, None] - i + 1), -1) + np.eye(7)
    cube = Problem(2.0 ** i[::-1], rows, row_upper=5.0 ** (i + 1), maximize=True)
    assert_right(cube, result := solve(cube, pricing=pricing, **options), "optimal", 5.0**7)
    if pricing == "dantzig":  # round the cycle of six, and through every corner
        assert [pivot.entering for pivot, *_ in steps[:7]] == [(k,) for k in (0, 1, 2, 3, 4, 5, 0)]
        assert result.iterations == 2**7 - 1


def test_the_trace_shows_the_tableau_in_the_users_units():
    views, A = [], np.array([[200, 100], [0.01, 0.01]])
    solve(
        [-3, -2],
        A,
        [1000, 0.08],
        method="tableau",
        callback=lambda p: views.append(p.pivot.tableau),
    )
    assert [view.basic.tolist() for view in views] == [[0, 3], [0, 1]]
    np.testing.assert_allclose(views[1].body, np.linalg.solve(A, np.c_[A, -np.eye(2)]), atol=1e-12)
    assert views[1].values == pytest.approx([2, 6])
    assert views[1].reduced_costs == pytest.approx([0, 0, -0.01, -100])


def on_the_papers_network(method):
    arcs = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (2, 3), (3, 4), (4, 1)]
    A = np.array([[(head == v) - (tail == v) for tail, head in arcs] for v in range(1, 5)])
    problem = Problem([0] * 4 + [-1] * 4, A, 1, 1, upper=[2] * 4 + [100] * 4)
    result, steps = traced(problem, method=method, basis=rlugpu.Basis([1] * 4 + [0] * 4, [0] * 4))
    assert result.x == pytest.approx([1] * 4 + [100] * 4)
    return np.round([(pivot.reduced_cost, pivot.step, z) for pivot, _, z in steps], 9).T.tolist()


def test_table_2():
    assert on_the_papers_network("mmcc") == [[-1], [400], [-400]]
    mu, rho, z = on_the_papers_network("ips")
    assert (mu, rho) == ([-1, -1.5, -4, -1.5, -0.5], [1, 2, 98, 2, 2])
    assert z == [-1, -4, -396, -399, -400]
    mu, _, z = on_the_papers_network("ps")
    assert mu in ([-1, -2, -3, -4, -2, -1, -1], [-1, -2, -3, -4, -2, -1, -2, -1])
    assert z[:6] == [-1, -1, -4, -396, -398, -399]


@pytest.mark.parametrize("method", ["ips", "mmcc", "gdl"])
def test_the_propositions(method):
    made = [
        make(12, seed) for make in (assignment, set_partitioning, min_cost_flow) for seed in (1, 2)
    ]
    count = 0
    for problem in made + [random_problem("degenerate", seed, 20)[0] for seed in range(60)]:
        steps, sign = traced(problem, method=method)[1], -1 if problem.maximize else 1
        count += len(steps)
        assert all(pivot.step > 1e-9 for pivot, *_ in steps)
        assert np.all(sign * np.diff([z for *_, z in steps]) < 0)
        if method == "mmcc":
            assert np.all(np.diff([pivot.reduced_cost for pivot, *_ in steps]) >= -1e-9)
        (m, n), A = problem.shape, sp.csr_array(problem.A).toarray()
        bounds = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
        for pivot, x, _ in steps if method == "ips" and np.isfinite(problem.lower).all() else ():
            middle = np.r_[x, A @ x] - pivot.step / 2 * pivot.direction
            inside = (bounds[0] + 1e-9 < middle) & (middle < bounds[1] - 1e-9)
            assert np.linalg.matrix_rank(np.c_[A, -np.eye(m)][:, inside]) == inside.sum() - 1
            assert pivot.direction.size == m + n
    assert count > 100


def test_dca_aggregates_and_gdl_takes_the_callers_rule():
    problem = set_partitioning(30)
    paths = {
        name: [pivot.reduced_cost for pivot, *_ in traced(problem, **options)[1]]
        for name, options in {
            **{method: {"method": method} for method in ("ips", "mmcc", "dca")},
            "all": {"method": "gdl", "subspace": list},
            "none": {"method": "gdl", "subspace": lambda free: []},
        }.items()
    }
    assert (paths["all"], paths["none"]) == (
        pytest.approx(paths["ips"]),
        pytest.approx(paths["mmcc"]),
    )
    assert paths["dca"] != paths["ips"]
    with pytest.raises(rlugpu.InputError, match="among the free variables"):
        solve(problem, method="gdl", subspace=lambda free: [-1])


@pytest.mark.parametrize("factor", ["inverse", "sparse"])
def test_positive_edge_finds_the_compatible_variables(factor, monkeypatch):
    test, counts = PositiveEdge._test, np.zeros(2, int)

    def checked(edge, tableau):
        test(edge, tableau)
        (m, n), identity = (tableau.m, tableau.n), tableau.state[IDENTITY].astype(int)
        E = np.c_[tableau.scaled.compressed().toarray(), -np.eye(m)]
        E = E[:, np.where(identity > 0, identity - 1, n - identity - 1)]
        degenerate = (
            np.abs(tableau.basic[VALUE] - tableau.basic[TRUE_LOWER]) < tableau.negligible_step
        )
        exact = np.abs(np.linalg.solve(E[:, :m], E[:, m:])[degenerate]).sum(axis=0) < 1e-9
        assert np.array_equal(tableau.nonbasic[PRICING_BONUS] > 0, exact)
        counts[:] += exact.sum(), (~exact).sum()

    monkeypatch.setattr(PositiveEdge, "_test", checked)
    problem = set_partitioning(40)
    first, again = (
        solve(problem, pricing="positive_edge", factor=factor, seed=3) for _ in range(2)
    )
    assert (first.stats.method, first.iterations) == ("primal", again.iterations)
    assert counts.min() > 0


@pytest.mark.parametrize("options", [*TEXTBOOK[:3], *DECOMPOSITIONS], ids=str)
def test_a_problem_that_cannot_be_held_is_refused_at_once(options):
    with pytest.raises(MemoryError, match="tableau densely, needs"):
        solve(np.ones(500_000), sp.eye_array(500_000), np.ones(500_000), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"pricing": "bland"},
        {"method": "naive", "pricing": "positive_edge"},
        {"method": "dual", "pricing": "positive_edge"},
        {"method": "revised", "factor": "sparse"},
        {"method": "ips", "subspace": list},
    ],
)
def test_options_that_do_not_go_together(options):
    with pytest.raises(rlugpu.InputError, match="does not go with"):
        solve([1], **options)

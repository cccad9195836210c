"""Whole solves through the real CUDA backend."""

import itertools
import signal

import numpy as np
import pytest

import rlugpu
from benchmarks.methods import assignment
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, make
from rlugpu._backend.cpu import CPU
from rlugpu._cli import main
from rlugpu._cli.cross_check import KernelCrossCheck, _slack_tableau
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.drivers import PAUSED, PLAIN_FACTOR, UNSTABLE_PIVOT
from rlugpu_kernels.layout import DUAL
from tests.certify.test_hard_numbers import CASES, PATHS, assert_answer
from tests.cuda.mock.using import allow_allocations
from tests.explain.test_parametric import assert_follows, random_direction
from tests.model.edits import follow_random_edits
from tests.reference import KINDS, answers, assert_right, highs, random_problem, read
from tests.start.test_interior import degenerate_transport

VARIANTS = [
    (method, factor) for method in ("dual", "primal") for factor in ("inverse", "lu", "eta")
]
ON_GPU = {"device": "cuda", "fallback": False}


@pytest.mark.parametrize(
    ("name", "objective"),
    answers("netlib", lambda row: int(row["nonzeros"]) < 450 and int(row["rows"]) < 110),
)
@pytest.mark.parametrize("method", ["dual", "primal"])
def test_small_netlib(gpu, name, objective, method):
    problem = read("netlib", name)
    assert_right(problem, rlugpu.solve(problem, method=method, **ON_GPU), "optimal", objective)


@pytest.mark.parametrize("family", FAMILIES)
def test_workloads(either, family):
    problem = make(family, size=0.03)
    result = rlugpu.solve(**problem, **ON_GPU)
    assert (result.status, result.device) == ("optimal", "cuda:0")
    assert result.objective == pytest.approx(highs(as_problem(problem))[1], rel=1e-7)


@pytest.mark.parametrize(("method", "factor"), VARIANTS)
def test_every_status(gpu, method, factor):
    seen = set()
    for seed in range(12, 30):
        problem, plain = random_problem(KINDS[seed % 6], seed)
        result = rlugpu.solve(problem, method=method, factor=factor, **ON_GPU)
        assert_right(problem, result, *highs(plain))
        seen.add(result.status)
    assert len(seen) == 3


def test_empty_problems_and_a_singular_basis(gpu):
    assert rlugpu.solve([1, -1], bounds=(0, 2), **ON_GPU).objective == -2
    assert rlugpu.solve([], **ON_GPU).objective == 0
    singular = rlugpu.Basis([1, 1], [2, 2])
    assert (
        rlugpu.solve([-1, -2], [[1, 1], [2, 2]], [1, 3], basis=singular, **ON_GPU).objective == -2
    )


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("kind", KINDS)
def test_queued_pivots_end_where_stepwise_ones_do(either, monkeypatch, kind, method):
    def outcomes():
        results = (
            rlugpu.solve(random_problem(kind, seed, 30)[0], method=method, **ON_GPU)
            for seed in range(5)
        )
        return [
            (
                r.status,
                r.iterations,
                r.basis,
                r.stats.degenerate_pivots,
                r.stats.factorization_reasons,
            )
            for r in results
        ]

    queued = outcomes()
    monkeypatch.setattr(Tableau, "compiles_pivots", False)
    assert queued == outcomes()


@pytest.mark.parametrize("trouble", ["worn", "out of room", "unsound"])
def test_the_device_ends_a_run_for_the_factors_sake(gpu, trouble):
    outcomes = []
    for backend in (gpu, CPU):
        tableau = _slack_tableau(KernelCrossCheck(gpu)._boxed_problem((40, 60)), backend, "inverse")
        factor = tableau.factor
        tableau.restore()
        tableau.prepare_weights(True)
        if trouble == "out of room":
            factor._inverse = factor._inverse[:9]
        assert tableau.run(DUAL, 5, PLAIN_FACTOR)[:2] == (PAUSED, 5)
        factor.updates += 218 * (trouble == "worn")  # one short, for the next B
        factor.inverse(tableau.matrix)[...] *= 1 + 1e-6 * (trouble == "unsound")
        outcomes.append((*tableau.run(DUAL, 1000, PLAIN_FACTOR), factor.p, factor.updates))
        assert outcomes[-1][0] == (UNSTABLE_PIVOT if trouble == "unsound" else PAUSED)
        assert factor.needs_refactorization() == (trouble != "unsound")
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("launches", [40, 41, 102])
def test_ctrl_c_in_the_middle_of_a_queue(gpu, monkeypatch, launches):
    from rlugpu_kernels.cuda.launch import Kernel

    launch_of, left = Kernel.launch_of, itertools.count(launches, -1)

    def interrupting(kernel, *arguments):
        launch = launch_of(kernel, *arguments)
        is_queued = kernel.name.startswith("queued")
        return lambda: (
            launch(),
            is_queued and next(left) == 0 and signal.raise_signal(signal.SIGINT),
        )

    problem = as_problem(make("matrix_game", size=0.06))
    monkeypatch.setattr(Kernel, "launch_of", interrupting)
    stopped = rlugpu.solve(problem, start="slack", **ON_GPU)
    assert (stopped.status, stopped.basis.basic_columns.size > 0) == ("interrupted", True)
    assert_right(problem, rlugpu.solve(problem, basis=stopped.basis, **ON_GPU), *highs(problem))


@pytest.mark.parametrize("order", "CF")
def test_device_arrays_come_back_as_device_arrays(gpu, order):
    A = gpu.upload(np.array([[2, 1], [1, 1]], dtype=np.float32, order=order))
    problem = rlugpu.Problem(gpu.upload(np.array([-3.0, -2.0])), A, row_upper=[10, 8])
    for device, used in (("auto", "cuda:0"), ("cpu", "cpu")):
        result = rlugpu.solve(problem, device=device)
        assert (type(result.x), result.device) == (type(A), used)
        assert_right(problem, result, "optimal", -18)
    assert rlugpu.linprog([-3, -2], A, [10, 8], [[1, -1]], [0]).fun == pytest.approx(-50 / 3)
    with pytest.raises(rlugpu.InputError, match=r"A\[1, 0\] is nan"):
        rlugpu.Problem([1, 1], gpu.upload(np.array([[1, 1], [np.nan, 1]], order=order)))


def test_the_devices_command(gpu, capsys):
    assert main(["devices", "--check"]) == 0
    report = capsys.readouterr().out
    assert all(
        line in report for line in ("unbounded  cuda:0  ok", "kernels    cuda:0  ok", "numba")
    )


@pytest.mark.parametrize("dualize", [False, True], ids=["tall", "wide"])
def test_sifting(gpu, dualize):
    problem = make("minimax_fit", size=0.05)
    result = rlugpu.solve(**problem, sifting=True, dualize=dualize, **ON_GPU)
    assert result.stats.sifting_rounds > 1
    assert result.objective == pytest.approx(highs(as_problem(problem))[1], rel=1e-7)


@pytest.mark.parametrize("form", ["reduced", "column", "row"])
def test_a_model_follows_random_edits(gpu, form):
    assert "optimal" in follow_random_edits(2, 40, form=form, **ON_GPU)


@pytest.mark.parametrize("edit", [True, False])
def test_a_model_leaves_a_full_gpu(mock_driver, edit):
    model = rlugpu.Model(rlugpu.Problem([-3, -2], [[2, 1]], row_upper=10), device="cuda")
    model.solve()
    model.set_bounds(1, upper=6)
    allow_allocations(0)
    with pytest.warns(rlugpu.FallbackWarning, match="out of memory"):
        model.add_rows([1, 1], upper=8) if edit else model.solve()
    result = model.solve()
    assert (result.device, result.objective) == ("cpu", pytest.approx(-18))


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"method": m}
            for m in ("naive", "tableau", "revised", "ps", "ips", "mmcc", "dca", "gdl")
        ),
        {"method": "revised", "factor": "eta", "pricing": "partial"},
        {"pricing": "positive_edge"},
    ],
    ids=str,
)
def test_the_papers_methods(gpu, options):
    seen = set()
    for problem in (assignment(3), *(random_problem("loose", s, 6)[0] for s in range(7))):
        result = rlugpu.solve(problem, **options, **ON_GPU)
        assert_right(problem, result, *highs(problem))
        assert (result.device, result.stats.finishing_pivots) == ("cuda:0", 0)
        seen.add(result.status)
    assert len(seen) == 3


def test_a_model_is_presolved_like_any_other(gpu):
    problem = as_problem(make("quantile_regression", size=0.04))
    model, cold = rlugpu.Model(problem, **ON_GPU), rlugpu.solve(problem, **ON_GPU)
    first = model.solve()
    assert (first.stats.plan, first.iterations) == (cold.stats.plan, cold.iterations)
    model.set_costs(slice(-200, None), 0.32)
    result = model.solve()
    assert (result.device, result.stats.dualized, result.stats.factorizations) == (
        "cuda:0",
        True,
        0,
    )
    assert_right(model.problem, result, *highs(model.problem))


@pytest.mark.parametrize("name", [name for name in CASES if name != "fit_in_monomials"])
def test_badly_scaled_data(gpu, name):
    host, *answer = CASES[name]()
    problem = rlugpu.Problem(
        host.c, gpu.upload(host.A.copy()), host.row_lower, host.row_upper, host.lower, host.upper
    )
    for result in (rlugpu.solve(problem, **ON_GPU), PATHS["batch"](host, **ON_GPU)):
        assert_answer(problem, result, *answer)


@pytest.mark.parametrize("order", "CF")
def test_accurate_sums(gpu, order):
    A = np.array([[1e20, 1 + 2.0**-30, -1e20]] * 2, order=order)
    matrix = rlugpu.Problem(np.zeros(3), gpu.upload(A))._matrix
    high, low = matrix.accurate_times(np.array([1, 1 - 2.0**-30, 1]))
    assert (high + low).tolist() == [1, 1]
    high, low = matrix.accurate_times(np.array([0, 1 - 2.0**-30, 0]))
    assert (high.tolist(), low.tolist()) == ([1, 1], [-(2.0**-60)] * 2)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_interior_start(gpu, family):
    problem = make(family, size=0.04)
    result, on_cpu = (rlugpu.solve(**problem, start="interior", **o) for o in (ON_GPU, {}))
    assert (result.status, result.device) == ("optimal", "cuda:0")
    assert result.objective == pytest.approx(on_cpu.objective, rel=1e-8)
    assert abs(result.iterations - on_cpu.iterations) <= 5 <= result.stats.interior_iterations


@pytest.mark.parametrize("seed", range(3))
def test_the_crossover_pushes_as_on_the_cpu(gpu, seed):
    problem = degenerate_transport(8, seed)
    best = rlugpu.solve(problem).objective
    for start in ("interior", np.ones(64) / 3):
        result = rlugpu.solve(problem, start=start, presolve=False, **ON_GPU)
        assert_right(problem, result, "optimal", best)
        stats = result.stats
        assert stats.crossover_pivots > 0
        if stats.interior_iterations:
            assert result.iterations == stats.interior_iterations + stats.crossover_pivots


@pytest.mark.parametrize("seed", range(8))
def test_a_parametric_path_on_the_device(gpu, seed):
    problem = random_problem("degenerate", seed)[0]
    assert_follows(problem, random_direction(problem, seed), 2, device="cuda", fallback=False)


def test_an_exact_answer_from_the_devices_basis(gpu):
    pytest.importorskip("flint")
    problem = rlugpu.Problem([1, 2], gpu.upload(np.array([[3.0, 1.0]])), 1)
    result = rlugpu.solve(problem, exact=True, device="cuda", fallback=False)
    assert (str(result.exact.objective), result.x.get().tolist()) == ("1/3", [1 / 3, 0])
    assert rlugpu.verify(problem, result)

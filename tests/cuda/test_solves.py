"""Whole solves through the real CUDA backend."""

import numpy as np
import pytest

import rlugpu
from benchmarks.methods import assignment
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, make
from rlugpu._cli import main
from tests.batches import check_batch, mixed_batch
from tests.edits import follow_random_edits
from tests.reference import KINDS, answers, assert_right, highs, random_problem, read
from tests.test_hard_numbers import CASES, PATHS, assert_answer
from tests.test_interior import degenerate_transport

VARIANTS = [
    (method, factor) for method in ("dual", "primal") for factor in ("inverse", "lu", "eta")
]
ON_GPU = {"device": "cuda", "fallback": False}


@pytest.mark.parametrize(
    ("name", "objective"),
    answers("netlib", lambda row: int(row["nonzeros"]) < 450 and int(row["rows"]) < 110),
)
@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.sampled(2)
def test_small_netlib(gpu, name, objective, method):
    problem = read("netlib", name)
    assert_right(problem, rlugpu.solve(problem, method=method, **ON_GPU), "optimal", objective)


@pytest.mark.parametrize("family", FAMILIES)
def test_workloads(gpu, family):
    problem = make(family, size=0.03)
    result = rlugpu.solve(**problem, **ON_GPU)
    assert (result.status, result.device) == ("optimal", "cuda:0")
    assert result.objective == pytest.approx(rlugpu.solve(**problem).objective, rel=1e-8)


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


@pytest.mark.parametrize(("method", "factor"), VARIANTS)
@pytest.mark.sampled(2)
def test_what_a_pivot_asks_of_the_device(emulated, method, factor):
    from tests.cuda.traffic import pivot_traffic

    for refining in (False, True):
        counted = pivot_traffic(method, factor, refining)
        assert 0 < counted["launches"] <= 11 + 4 * (refining and factor == "inverse")
        assert (counted["waits"], counted["allocations"]) == (2, 0)
        assert counted["bytes"] < 1024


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


def test_a_dlpack_matrix_on_the_second_device_stays_there(emulated):
    with emulated.Device(1):
        A = emulated.asarray(np.random.default_rng(0).random((400, 400)))

    class Tensor:
        def __dlpack_device__(self):
            return 2, 1

        def __dlpack__(self):
            return A

    emulated.counts.clear()
    result = rlugpu.solve(-np.ones(400), Tensor(), np.ones(400), iteration_limit=3)
    assert (result.device, result.iterations, emulated.machine.current) == ("cuda:1", 3, 0)
    assert emulated.counts["bytes"] < A.nbytes / 2
    assert rlugpu.solve([1], device="cuda:1").device == "cuda:1"


def test_the_devices_command(gpu, capsys):
    assert main(["devices", "--check"]) == 0
    assert "unbounded  cuda:0  ok" in capsys.readouterr().out


@pytest.mark.parametrize("dualize", [False, True], ids=["tall", "wide"])
def test_sifting(gpu, dualize):
    problem = make("minimax_fit", size=0.05)
    result = rlugpu.solve(**problem, sifting=True, dualize=dualize, **ON_GPU)
    assert result.stats.sifting_rounds > 1
    assert result.objective == pytest.approx(rlugpu.solve(**problem).objective, rel=1e-8)


@pytest.mark.parametrize("form", ["reduced", "column", "row"])
def test_a_model_follows_random_edits(gpu, form):
    assert "optimal" in follow_random_edits(2, 40, form=form, **ON_GPU)


def test_an_addition_uploads_only_itself(emulated):
    rng = np.random.default_rng(0)
    problem = rlugpu.Problem(np.ones(300), rng.random((300, 300)), row_upper=1)
    model = rlugpu.Model(problem, **ON_GPU)
    model.solve()
    emulated.counts.clear()
    model.add_rows(rng.random(300), upper=1)
    assert emulated.counts["bytes"] == 8 * 300
    assert model.solve().device == "cuda:0"
    assert emulated.counts["bytes"] < problem.A.nbytes / 2


@pytest.mark.parametrize("edit", [True, False])
def test_a_model_leaves_a_full_gpu(emulated, edit):
    model = rlugpu.Model(rlugpu.Problem([-3, -2], [[2, 1]], row_upper=10), device="cuda")
    model.solve()
    model.set_bounds(1, upper=6)
    emulated.machine.allocations_left = 0
    with pytest.warns(rlugpu.FallbackWarning, match="out of memory"):
        model.add_rows([1, 1], upper=8) if edit else model.solve()
    result = model.solve()
    assert (result.device, result.objective) == ("cpu", pytest.approx(-18))


@pytest.mark.parametrize(
    ("count", "m", "n", "seed", "shared"),
    [(60, 10, 5, 0, ()), (60, 6, 9, 1, ("A",)), (3, 300, 14, 2, ()), (3, 4, 270, 2, ("c",))],
)
def test_batches(gpu, count, m, n, seed, shared):
    batch = mixed_batch(count, m, n, seed, shared)
    result = check_batch(batch, **ON_GPU)
    assert (result.device, result.stats.full_solves) == ("cuda:0", 0)
    assert count < 60 or len(set(result.status)) == 3
    if seed == 0:  # no ties, so the twins make the same pivots
        assert result.iterations.tolist() == rlugpu.solve_batch(**batch).iterations.tolist()
        on_device = rlugpu.solve_batch(**{name: gpu.upload(a[:2]) for name, a in batch.items()})
        np.testing.assert_allclose(gpu.download(on_device.x), result.x[:2])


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
@pytest.mark.sampled(3)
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

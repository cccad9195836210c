import gc
import os
import re
import signal
import threading
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import rlugpu
from benchmarks.batches import make
from rlugpu import solve_batch, solve_many
from tests.batch.comparisons import check_batch, mixed_batch
from tests.reference import KINDS, ROOT, assert_right, highs, random_problem

pytestmark = pytest.mark.sampled(2)

BAKERY = ROOT / "examples" / "bakery.mps"


@pytest.mark.parametrize("shared", [(), ("A",), ("A", "c"), ("lower",)], ids=str)
@pytest.mark.parametrize(("m", "n", "seed"), [(10, 5, 0), (10, 5, 1), (7, 13, 3), (40, 20, 5)])
def test_mixed_batches_agree_with_highs(m, n, seed, shared):
    result = check_batch(mixed_batch(100, m, n, seed, shared), maximize=seed == 3)
    assert set(result.status) == {"optimal", "infeasible", "unbounded"} or "lower" in shared
    assert result.stats.full_solves <= 5 or "lower" in shared  # crossed bounds go there


@pytest.mark.parametrize("kind", KINDS)
def test_a_small_solve_takes_the_short_path(kind):
    short = 0
    for seed in range(200):
        problem, plain = random_problem(kind, seed, largest=40 if seed % 10 == 0 else 14)
        assert_right(problem, result := rlugpu.solve(problem), *highs(plain))
        short += result.stats.factor == "tableau"
    assert short > (20 if kind == "badly_scaled" else 195)


def test_what_the_kernel_cannot_do_goes_to_the_full_solver():
    c, A, b = make(4, 6, 3)
    A[2, :, 0] *= 1e-9
    batch = {"c": c, "A": A, "row_upper": b + 5, "upper": np.full(3, 10.0)}
    assert check_batch(batch).stats.full_solves == 1
    assert check_batch(batch, method="primal").stats.full_solves == 4
    c, A, b = make(2, 500, 90)
    assert check_batch({"c": c, "A": A, "row_upper": b}).stats.full_solves == 2


def test_broadcasting():
    c, A, b = make(12, 6, 3)
    result = solve_batch(
        c[:4, None], A[0].astype(np.float32), None, b[:3] + 5, upper=[9, None, 1e30]
    )
    assert (result.status.shape, result.x.shape, len(result)) == ((4, 3), (4, 3, 3), 12)
    problem = rlugpu.Problem(c[3], A[0].astype(np.float32), None, b[1] + 5, upper=[9, None, None])
    assert_right(problem, result[3, 1], *highs(problem))
    assert solve_batch(np.zeros((0, 3)), A[0]).x.shape == (0, 3)
    assert solve_batch([[1, -1], [-1, 1]], upper=[[2], [3]]).objective.tolist() == [-2, -3]


def test_a_shared_matrix_reuses_the_basis_and_is_not_copied():
    c, A, b = (part[0] for part in make(1, 40, 20))
    sides = b + 0.01 * np.random.default_rng(0).random((5000, 40))
    stacked = solve_batch(c, np.tile(A, (50, 1, 1)), row_upper=sides[:50], upper=10)
    tracemalloc.start()
    shared = solve_batch(c, A, row_upper=sides, upper=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shared.iterations.mean() < stacked.iterations.mean() / 5
    assert shared.objective[:50] == pytest.approx(stacked.objective)
    assert peak < 5000 * A.nbytes / 2


@pytest.mark.parametrize(
    ("name", "place", "message"),
    [("A", (7, 2, 1), "problem 7: A[7, 2, 1] is nan"), ("upper", (3, 0), "problem 3: upper[3, 0]")],
)
def test_an_invalid_member_is_named(name, place, message):
    batch = mixed_batch(9, 4, 3, 0)
    with pytest.raises(rlugpu.InputError, match=r"differ in length: A \(9,\), c \(8,\)"):
        solve_batch(**batch | {"c": batch["c"][:8]})
    batch[name][place] = np.nan
    with pytest.raises(rlugpu.InputError, match=re.escape(message)):
        solve_batch(**batch)


def test_ctrl_c_and_the_progress_bar(capsys):
    c, A, b = make(300, 40, 20)
    solve_batch(c, A, row_upper=b, progress=True)
    assert "300/300" in capsys.readouterr().err
    problems = [rlugpu.Problem(c[0], A[0], row_upper=b[0])] * 10**5
    for call in (
        lambda: solve_batch(np.broadcast_to(c, (2000, 300, 20)), A, row_upper=b),
        lambda: solve_many(problems, method="dual"),
    ):
        gc.collect()  # Python drops a Ctrl-C that lands in a finaliser of other tests' garbage
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            call()


@pytest.mark.parametrize(
    "pool", [None, ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))]
)
def test_solve_many_keeps_the_order_and_each_failure_in_its_place(pool):
    problems = [random_problem("plain", seed)[0] for seed in range(40)]
    odd = [BAKERY, "absent.mps", {"c": [1], "bounds": (2, 3)}, {"c": [np.nan]}, 7]
    with (pool or ThreadPoolExecutor)(2) as executor:
        results = solve_many(iter(odd + problems), executor=pool and executor)
        check_batch(mixed_batch(20, 5, 4, 0), executor=pool and executor)
    kinds = [rlugpu.Result, FileNotFoundError, rlugpu.Result, rlugpu.InputError, rlugpu.InputError]
    assert list(map(type, results[:5])) == kinds
    for problem, result in zip(problems, results[5:], strict=True):
        assert_right(problem, result, *highs(problem))


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    c, A, b = make(8_000, 40, 20)
    problems = [rlugpu.Problem(c[k], A[k], row_upper=b[k], upper=10) for k in range(300)]
    expected = solve_batch(c, A, row_upper=b, upper=10).objective
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.Client(n_workers=3, silence_logs=50, **local) as client:

        def kill_a_busy_worker(killed):
            while not any(busy := client.processing().values()):
                time.sleep(0.005)
            address = max(busy := client.processing(), key=lambda worker: len(busy[worker]))
            os.kill(processes[address], signal.SIGKILL)
            killed.append(address)

        for call, wanted in (
            (lambda: solve_batch(c, A, None, b, upper=10, executor=client).objective, expected),
            (
                lambda: [r.objective for r in solve_many(problems, executor=client, method="dual")],
                expected[:300],
            ),
        ):
            processes, killed = client.run(os.getpid), []
            threading.Thread(target=kill_a_busy_worker, args=[killed], daemon=True).start()
            found = call()
            assert killed
            assert found == pytest.approx(wanted)
            client.wait_for_workers(3)

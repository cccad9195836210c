"""Time limits, threads and memory. Clocks are faked or counted, so that no test is timed."""

import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.workloads import make
from rlugpu._backend import threads
from rlugpu._factor import rank
from rlugpu._presolve import order, sparse_rounds
from rlugpu._simplex import limits
from rlugpu_kernels.jit import clock
from tests.reference import assert_right, highs


def run_python(program, **environment):
    run = subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.fixture
def fake_time(monkeypatch):
    """It moves only when a test adds to ``now``."""
    fake = SimpleNamespace(now=0.0)
    for module in (limits, clock):
        monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: fake.now))
    return fake


def slowed(monkeypatch, fake_time, module, name):
    """Each call takes a second. Returns the list of the calls."""
    real, calls = getattr(module, name), []

    def slow(*arguments, **keywords):
        fake_time.now += 1
        calls.append(name)
        return real(*arguments, **keywords)

    monkeypatch.setattr(module, name, slow)
    return calls


@pytest.mark.parametrize(("compiles", "status"), [(True, "optimal"), (False, "time_limit")])
def test_compiling_does_not_count(fake_time, compiles, status):
    def wait(progress):
        with clock.compiling() if compiles else threading.Lock():
            fake_time.now += 100 * (progress.iteration == 1)

    result = rlugpu.solve(**make("matrix_game", size=0.05), callback=wait, time_limit=1)
    assert (result.status, result.stats.compile_time) == (status, pytest.approx(100 * compiles))


def test_the_clock_hears_of_numbas_compiling():
    import numba

    rlugpu.solve([1])  # the clock listens once a kernel has been loaded
    before = clock.compile_seconds()
    assert numba.njit(lambda x: x + 1)(1) == 2
    assert clock.compile_seconds() > before


@pytest.mark.parametrize(
    ("module", "name"), [(order.rules, "rule_out_dualizing"), (sparse_rounds, "scale")]
)
def test_presolve_heeds_the_time_limit(monkeypatch, fake_time, module, name):
    slowed(monkeypatch, fake_time, module, name)
    later = slowed(monkeypatch, fake_time, sparse_rounds.rounds, "reduce")
    result = rlugpu.solve(production_plan(45, 20), time_limit=0.5)
    assert (result.status, result.iterations, later) == ("time_limit", 0, [])
    assert result.basis.basic_columns.size == result.basis.tight_rows.size


@pytest.mark.parametrize("by_model", [False, True])
def test_a_repair_heeds_the_time_limit(monkeypatch, fake_time, by_model):
    rng, n = np.random.default_rng(0), 400
    problem = rlugpu.Problem(np.ones(n), rng.standard_normal((n, n)), row_upper=1)
    model = rlugpu.Model(problem, basis=(basis := rlugpu.Basis([1] * n, [1] + [2] * (n - 1))))
    panels = slowed(monkeypatch, fake_time, rank, "_eliminate")
    limit = {"time_limit": 1.5}
    result = model.solve(**limit) if by_model else rlugpu.solve(problem, basis=basis, **limit)
    assert (result.status, len(panels)) == ("time_limit", 2)
    assert result.basis.basic_columns.size == result.basis.tight_rows.size
    assert_right(problem, model.solve(), *highs(problem))


@pytest.mark.parametrize("shape", [(300, 300), (150, 400), (400, 150)], ids=str)
@pytest.mark.parametrize("dimension", [1, 100, 140])
def test_the_independent_part_has_the_full_rank(shape, dimension):
    rng = np.random.default_rng(0)
    block = rng.standard_normal((shape[0], dimension)) @ rng.standard_normal((dimension, shape[1]))
    block[:, :130] = block[:, :1] * rng.random(130) if shape[1] > 200 else block[:, :130]
    rows, columns = rank.independent_part(block)
    assert rows.size == columns.size == dimension
    assert np.linalg.cond(block[np.ix_(rows, columns)]) < 1e8


@pytest.mark.skipif(threads.cores() < 2, reason="a helper needs a second core")
def test_helpers_rest_while_a_callback_waits_and_then_go_on(monkeypatch):
    serve, spinning, seen = threads.thread_pool.serve, [], []

    def counted(job_buffer, member):
        spinning.append(True)
        try:
            return serve(job_buffer, member)
        finally:
            spinning[-1] = False

    def wait(progress):
        if len(spinning) > 1 and not seen:  # the first call only compiles
            for _ in range(3000):
                if not spinning[-1]:
                    break
                time.sleep(0.01)
            seen.append(len(spinning))
            time.sleep(0.2)
            seen.append(len(spinning))

    monkeypatch.setattr(threads.thread_pool, "serve", counted)
    assert (
        rlugpu.solve(
            **make("matrix_game", size=0.6), threads=2, callback=wait, start="slack"
        ).status
        == "optimal"
    )
    assert seen[0] == seen[1] < len(spinning)


def test_blas_gets_its_threads_back_after_overlapping_solves():
    program = """
import threading, scipy.linalg, threadpoolctl, rlugpu
counts = lambda: [library["num_threads"] for library in threadpoolctl.threadpool_info()]
before, problem = counts(), rlugpu.Problem([-3, -2], [[2, 1], [1, 1]], row_upper=[10, 8])
first_in, second_in, first_out = (threading.Event() for _ in range(3))
def second():
    first_in.wait()
    rlugpu.solve(problem, callback=lambda _: (second_in.set(), first_out.wait()) and False)
(other := threading.Thread(target=second)).start()
rlugpu.solve(problem, callback=lambda _: (first_in.set(), second_in.wait()) and False)
assert set(counts()) == {1}
first_out.set(), other.join()
assert counts() == before, counts()
"""
    run_python(program, OPENBLAS_NUM_THREADS="2")


TOO_LARGE = {
    "Problem([1], empty)": "300,000,000 rows",
    "solve([1], empty, np.broadcast_to(1.0, 300_000_000))": "300,000,000 rows",
    "linprog([1], empty, np.broadcast_to(1.0, 300_000_000))": "300,000,000 rows",
    "solve(tall)": "70,000,000 rows",
    "solve(tall, method='tableau')": "70,000,000 rows",
    "Model(tall)": "70,000,000 rows",
    "iis(tall)": "70,000,000 rows",
    "raise solve_many([tall])[0]": "70,000,000 rows",
    "Model(Problem([1])).add_rows(empty)": "300,000,000 rows",
    "Problem(np.broadcast_to(1.0, 10**10))": "10,000,000,000 entries",
    "Problem(np.ones(10**5), np.broadcast_to(1.0, (10**5, 10**5)))": "74.51 GiB",
    "solve_batch(np.broadcast_to([1.0, 2.0], (10**10, 2)), [[1, 1]])": "10,000,000,000 problems",
    "solve_batch(np.ones((10**5, 1, 2)), [[1, 1]], np.ones((10**5, 1)))": "10,000,000,000 problems",
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_what_cannot_fit_under_a_cap_is_refused_with_its_size_before_it_is_tried():
    program = f"""
import resource, tracemalloc
resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30,) * 2)
import numpy as np, scipy.sparse as sp
from rlugpu import *
empty = sp.coo_array((300_000_000, 1))
tall = Problem([1], sp.csc_array((70_000_000, 1)))
tracemalloc.start()
for call in {list(TOO_LARGE)}:
    try:
        exec(call)
    except MemoryError as error:
        print(error)
    assert tracemalloc.get_traced_memory()[1] < 2**26, call
"""
    for message, size in zip(run_python(program).splitlines(), TOO_LARGE.values(), strict=True):
        assert size in message
        assert "GiB of memory is available" in message

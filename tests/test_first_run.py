"""The first run: small problems without compiling, and ``precompile`` with its cache."""

import functools
import io
import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core import event
from rlugpu_kernels.first_run import interpreter, notice, signatures, workers

import rlugpu
from rlugpu._cli import main
from tests import kernel_signatures
from tests.reference import ROOT

EVERY_KIND = """
import tempfile, numpy as np
from numba.core import event
{before}
import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.workloads import make

with event.install_recorder("numba:compile") as compiled:
    game, plan = make("matrix_game", size=0.2), production_plan(45, 20)
    results = [rlugpu.solve([1]), *rlugpu.solve_many([rlugpu.Problem([1])] * 2)]
    for options in ({{}}, {{"method": "primal"}}, {{"start": "interior"}}, {{"sifting": True}}):
        results += [rlugpu.solve(**game, **options), rlugpu.solve(plan, **options)]
    results += [rlugpu.solve(**game, factor=factor) for factor in ("lu", "eta")]
    model = rlugpu.Model(plan)
    results.append(model.solve())
    model.set_bounds(0, upper=1)
    results.append(model.solve())
assert all(result.status == "optimal" for result in results)
print(*{{own.data["dispatcher"].py_func.__name__ for _, own in compiled.buffer}})
"""
# How numba finds that a folder is read-only; permissions would not stop root.
NOTHING_IS_WRITABLE = """
def refuse(*_, **__):
    raise PermissionError("read-only")
tempfile.TemporaryFile = refuse
"""


def run(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True)


def test_the_list_of_signatures_names_kernels_and_reads_back():
    for name, written in signatures.listed().items():
        assert name in kernel_signatures.kernels()
        assert kernel_signatures.encoded(signatures.decoded(written)) == written


@pytest.mark.parametrize("before", ["", NOTHING_IS_WRITABLE], ids=["writable", "read-only"])
def test_nothing_compiles_after_precompile(before):
    assert main(["compile", "--quiet"]) == 0
    assert run(EVERY_KIND.format(before=before)).split() == []


def test_precompile_shows_progress_and_checks_its_argument(capsys):
    rlugpu.precompile()
    assert "100%" in capsys.readouterr().err
    with event.install_recorder("numba:compile") as compiled:
        rlugpu.precompile(threads=1, progress=False)
    assert not compiled.buffer
    assert not capsys.readouterr().err
    with pytest.raises(rlugpu.InputError, match="threads"):
        rlugpu.precompile(threads=0)


def test_a_first_small_answer_compiles_nothing(tmp_path):
    program = "import rlugpu; print(rlugpu.solve([-1, -2], [[1, 1], [1, 3]], [4, 6]).objective)"
    assert float(run(program, NUMBA_CACHE_DIR=str(tmp_path))) == -5
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_worker_fills_the_cache_and_a_failed_one_holds_nobody_up(tmp_path):
    program = """
from rlugpu_kernels.first_run import ahead, workers
workers.start_ahead(["cpu.bookkeeping.rest", "no.such.kernel", "cpu.bookkeeping.lay_out"])
workers.wait_for("cpu.bookkeeping.lay_out")
print(ahead.is_cached("cpu.bookkeeping.rest"), ahead.is_cached("cpu.bookkeeping.lay_out"))
"""
    assert run(program, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["True", "False"]


def test_a_frozen_program_starts_no_copy_of_itself(monkeypatch):
    assert workers.can_start()
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert not workers.can_start()


@pytest.mark.parametrize("seed", range(40))
def test_the_source_run_as_python_answers_as_the_kernel_does(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 12, 2)
    matrix = rng.integers(-3, 4, (m, n)) * 10.0 ** rng.integers(-2, 3, n)
    given = (rng.integers(-3, 4, n), matrix, rng.integers(-1, 9, m))
    solve = functools.partial(rlugpu.solve, *given, bounds=(0, 5 if seed % 2 else None))
    compiled, interpreted = solve(), []

    def plain(kernel, *arguments):
        (returned,) = interpreter.interpret(kernel.py_func, arguments)
        interpreted.append(kernel)
        return returned

    for kernel in map(signatures.member, interpreter.KERNELS):
        for module in [own for name, own in sys.modules.items() if name.startswith("rlugpu")]:
            if vars(module).get(kernel.__name__) is kernel and module.__name__ != kernel.__module__:
                monkeypatch.setattr(module, kernel.__name__, functools.partial(plain, kernel))
    result = solve()
    assert interpreted
    assert result.status == compiled.status
    assert result.objective == pytest.approx(compiled.objective, rel=1e-12, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize("place", ["terminal", "notebook", "pipe"])
def test_a_compile_is_announced_once_where_someone_watches(place, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: place == "terminal"})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(notice, "_was_said", False)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    notice.announce()
    notice.announce()
    assert stream.getvalue().count("compiling") == (place != "pipe")

"""What a first run imports and compiles, and ``precompile`` with its cache."""

import io
import os
import subprocess
import sys
from collections import deque

import numpy as np
import pytest
import scipy.sparse as sp
from numba.core import event

import rlugpu
from rlugpu._cli import main
from rlugpu_kernels.jit import precompile, signatures
from tests.kernels import kernel_signatures
from tests.reference import ROOT

# How a folder is found to be read-only; permissions would not stop root.
NOTHING_IS_WRITABLE = """
import tempfile
def refuse(*_, **__):
    raise PermissionError("read-only")
tempfile.TemporaryFile = refuse
"""
HEAVY = {"numba", "scipy.sparse", "scipy.linalg", "scipy.optimize", "tqdm", "qdldl"}
DENSE = """
import numpy as np, rlugpu
rng = np.random.default_rng(0)
given = -rng.random(50), rng.random((2000, 50)), np.ones(2000)
"""


def run(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True)


def heavy_imports(program):
    return HEAVY & set(run(f"{program}\nimport sys; print(*sys.modules)").splitlines()[-1].split())


def test_the_list_of_signatures_names_kernels_and_reads_back():
    for name, written in signatures.listed().items():
        assert name in kernel_signatures.kernels()
        assert kernel_signatures.encoded(signatures.decoded(written)) == written


@pytest.mark.parametrize("before", ["", NOTHING_IS_WRITABLE], ids=["writable", "read-only"])
def test_nothing_compiles_after_precompile(before):
    assert main(["compile", "--quiet"]) == 0
    assert run(f"{before}\nfrom tests.kernels.every_kind import main; main()").split() == []


def unaligned(array):
    moved = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    moved[...] = array
    return moved


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "read-only": read_only,
    "by columns": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "float32": lambda array: array.astype(np.float32),
    "big-endian": lambda array: array.astype(">f8"),
    "unaligned": unaligned,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(6, 4), (1, 5), (260, 170)])
def test_no_layout_of_the_input_needs_another_kernel(layout, shape):
    rlugpu.precompile(progress=False)
    rng, (m, n), lay = np.random.default_rng(0), shape, LAYOUTS[layout]
    dense = rng.integers(1, 9, shape) * 1.0
    sparse = sp.csr_array(dense * (rng.random(shape) < 0.03))
    wide = (sparse.indices.astype(np.int64), sparse.indptr.astype(np.int64))
    sparse.indices, sparse.indptr, sparse.data = *map(read_only, wide), read_only(sparse.data)
    c, b, upper = lay(-np.ones(n)), lay(np.ones(m)), lay(np.full(n, 4.0))
    scalars = {"iteration_limit": np.int32(9999), "primal_tolerance": np.float32(1e-7)}
    with event.install_recorder("numba:compile") as compiled:
        for matrix in (lay(dense), sparse):
            problem = rlugpu.Problem(c, matrix, row_upper=b, upper=upper)
            first = rlugpu.solve(problem, **scalars)
            model = rlugpu.Model(problem, basis=first.basis)
            model.add_rows(lay(np.ones((1, n))), upper=np.float32(0.05))
            model.set_costs(np.arange(n, dtype=np.uint8), c)
            results = [first, model.solve(), rlugpu.solve(c, matrix, b, bounds=(0, 4))]
            results.append(rlugpu.solve(problem, start=lay(first.x)))
            costs = lay(-np.ones((2, n)))
            results += rlugpu.solve_batch(costs, matrix, row_upper=b, upper=upper)
            assert {result.status for result in results} == {"optimal"}
            assert rlugpu.verify(problem, first)
    assert not [own.data["dispatcher"] for _, own in compiled.buffer]


def test_precompile_shows_progress_and_checks_its_argument(capsys):
    rlugpu.precompile()
    assert "100%" in capsys.readouterr().err
    with event.install_recorder("numba:compile") as compiled:
        rlugpu.precompile(threads=1, progress=False)
    assert not compiled.buffer
    assert not capsys.readouterr().err
    with pytest.raises(rlugpu.InputError, match="threads"):
        rlugpu.precompile(threads=0)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_command_draws_its_bar_only_on_a_terminal(is_terminal, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    assert main(["compile"]) == 0
    assert bool(stream.getvalue()) == is_terminal


def test_a_worker_that_fails_holds_nobody_up():
    first = next(iter(signatures.listed()))
    names, done = deque([first, "no.such.kernel", first]), []
    precompile._compile_in_workers(names, 1, lambda: done.append(True))
    assert (len(done), list(names)) == (1, [first])


def test_a_frozen_program_starts_no_copy_of_itself(monkeypatch):
    assert precompile._workers_can_help()
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert not precompile._workers_can_help()


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["info", "examples/bakery.mps"], ["convert", "examples/diet.lp", "OUT.mps"]],
    ids=lambda arguments: arguments[0],
)
def test_a_command_that_does_not_solve_loads_no_kernel(arguments, tmp_path):
    arguments = [own.replace("OUT", str(tmp_path / "out")) for own in arguments]
    program = f"""
from rlugpu._cli import main
try:
    status = main({arguments!r})
except SystemExit as exit:
    status = exit.code
assert status == 0
"""
    assert not heavy_imports(program)


@pytest.mark.parametrize("function", ["solve", "linprog"])
def test_a_dense_solve_imports_only_numba(function):
    assert heavy_imports(f"{DENSE}rlugpu.{function}(*given)") == {"numba"}


def test_scipy_works_after_its_lapack_was_loaded_alone():
    program = f"""{DENSE}rlugpu.solve(*given, start="interior")
from scipy import linalg
print(linalg.lu_solve(linalg.lu_factor([[2.0]]), [6.0])[0], linalg._flapack.__name__)
"""
    assert run(program).split() == ["3.0", "scipy.linalg._flapack"]


def test_linprogs_result_is_scipys_though_that_is_imported_later():
    program = """
import copy, pickle, rlugpu
result = rlugpu.linprog([1], bounds=(2, 3))
result.note = "mine"
from scipy.optimize import OptimizeResult
real = rlugpu.linprog([1], bounds=(2, 3))
assert type(real) is OptimizeResult and result["note"] == "mine" and not hasattr(result, "other")
del result.note
assert isinstance(result, OptimizeResult) and isinstance(result.lower, OptimizeResult)
assert (repr(result), str(result), dir(result)) == (repr(real), str(real), dir(real))
for other in (copy.copy(result), copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
    assert type(other) is OptimizeResult and repr(other) == repr(real)
print(result.fun)
"""
    assert float(run(program)) == 2

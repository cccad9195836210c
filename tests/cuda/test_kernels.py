"""Each CUDA kernel beside its numba twin, on the very arguments of real solves."""

import types
from collections import Counter

import numpy as np
import pytest

import rlugpu
import rlugpu_kernels.cpu
from rlugpu._backend.cpu import CPU
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels import layout
from rlugpu_kernels.cuda import source
from tests.test_factors import follow_random_pivots

SCRATCH = {"partial", "packed", "board", "points", "amounts", "work", "owners"}


def mirrored(gpu, name, calls, every):
    """The numba kernel, with its CUDA twin run on copies at every so many calls."""
    kernel = getattr(rlugpu_kernels.cpu, name)
    names = kernel.py_func.__code__.co_varnames[: kernel.py_func.__code__.co_argcount]

    def run(*arguments):
        calls[name] += 1
        if calls[name] % every != 1:
            return kernel(*arguments)
        given = dict(zip(names, arguments, strict=True))
        arrays = {key: a for key, a in given.items() if isinstance(a, np.ndarray)}
        plain = {id(a): a.view(np.int64) if a.dtype.names else a for a in arrays.values()}
        copies = {key: gpu.upload(a.copy()) for key, a in plain.items()}
        getattr(gpu.kernels, name)(*(copies.get(id(a), a) for a in arguments))
        kernel(*arguments)
        for key, expected in arrays.items():
            found = gpu.download(copies[id(expected)])
            if key == "record":
                found, expected = (
                    np.array(a.view(layout.STEP)[0].item()) for a in (found, expected)
                )
            elif key == "owners":
                found, expected = (a[: given["record"]["passed"][0]] for a in (found, expected))
            elif key == "inverse":
                p = given["p"] + (given["leaving"] >= given["p"]) - (given["entering"] < given["p"])
                found, expected = found[:p, :p], expected[:p, :p]
            elif key in SCRATCH:
                continue
            np.testing.assert_allclose(found, expected, 1e-7, 1e-9, err_msg=f"{name}: {key}")

    return run


def compare_twins(gpu, monkeypatch, shape, method, factor):
    rng, calls = np.random.default_rng(0), Counter()
    A, every = rng.standard_normal(shape), 3 if max(shape) < 100 else 41
    centre = A @ rng.random(shape[1])
    problem = rlugpu.Problem(rng.standard_normal(shape[1]), A, centre - 1, centre + 1, upper=1)
    twins = {name: mirrored(gpu, name, calls, every) for name in rlugpu_kernels.cpu.__all__}
    monkeypatch.setattr(Tableau, "compiles_pivots", False)
    monkeypatch.setattr(CPU, "kernels", types.SimpleNamespace(**twins))
    assert rlugpu.solve(problem, device="cpu", method=method, factor=factor).status == "optimal"
    return calls


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("factor", ["inverse", "lu", "eta"])
@pytest.mark.parametrize("shape", [(31, 33), (65, 32), (255, 257), (1100, 20), (20, 1100)], ids=str)
@pytest.mark.sampled(2)
def test_twins_agree(gpu, monkeypatch, shape, method, factor):
    calls = compare_twins(gpu, monkeypatch, shape, method, factor)
    assert calls[f"update_{factor}"]
    assert calls[f"{method}_ratio_test"]


@pytest.mark.parametrize("name", ["inverse", "lu", "eta"])
@pytest.mark.parametrize(("size", "pivots"), [(2, 40), (66, 60), (530, 25)])
def test_the_four_updates(gpu, name, size, pivots):
    assert len(follow_random_pivots(gpu, name, size, pivots, seed=size)) == 4


@pytest.mark.parametrize(
    ("right", "wrong", "symptom"),
    [
        ("parts[THREAD] = value;\n    __syncthreads();", "parts[THREAD] = value;", "Not equal"),
        ("parts[w * WARP + LANE];\n    __syncthreads();", "parts[w * WARP + LANE];", "Not equal"),
        (
            "FOR_GRID(cell, size * size) {",
            "inverse[-1] = 0;\nFOR_GRID(cell, size * size) {",
            "range",
        ),
        ("    __threadfence();\n    __syncthreads();", "if (THREAD) __syncthreads();", "diverged"),
        ("double pivot, MATRIX(packed)", "i64 pivot, MATRIX(packed)", "takes"),
    ],
)
def test_the_emulator_catches_a_planted_fault(emulated, monkeypatch, right, wrong, symptom):
    from rlugpu._backend.cuda import CudaBackend

    assert right in source.source("products")
    faulty = "rlugpu_kernels.cuda.launch.source"
    monkeypatch.setattr(faulty, lambda stem: source.source(stem).replace(right, wrong))
    with pytest.raises(AssertionError, match=symptom):
        compare_twins(CudaBackend(0), monkeypatch, (31, 33), "primal", "inverse")

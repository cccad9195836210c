"""Comparing each CUDA kernel with its CPU counterpart, for ``rlugpu devices --check``."""

import inspect
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product
from types import SimpleNamespace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from rlugpu._backend.cpu import CPU, CpuBackend
from rlugpu._backend.interface import Array, Backend
from rlugpu._backend.kernels import KERNEL_NAMES, Kernels
from rlugpu._lp.minimization import slack_solution
from rlugpu._lp.options import DEFAULTS, Options
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import scale
from rlugpu._simplex.dense_tableau import DenseTableau
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._solver.short_path import stack_tolerances
from rlugpu_kernels.layout import ENTRIES, MAGNITUDES, MOST_BLOCKS, PATTERN, STEP

AGREEMENT = 1e-8  # the relative difference allowed, since the devices add in different orders
_SCRATCH = {"partial", "packed", "job_buffer", "points", "amounts", "work"}


class KernelCrossCheck:
    """Runs kernels on both devices. ``errors`` has each one's largest relative difference."""

    def __init__(self, gpu: Backend) -> None:
        self._gpu, self._random = gpu, np.random.default_rng(0)
        self.errors: dict[str, float] = {}

    def note(self, name: str, found: ArrayLike, expected: ArrayLike) -> None:
        found, expected = np.asarray(found, float), np.asarray(expected, float)
        with np.errstate(invalid="ignore"):
            difference = np.abs(found - expected) / (1 + np.abs(expected))
        is_same = (found == expected) | (np.isnan(found) & np.isnan(expected))
        worst = np.where(is_same, 0.0, np.nan_to_num(difference, nan=np.inf)).max(initial=0.0)
        self.errors[name] = max(self.errors.get(name, 0.0), float(worst))

    def comparisons(self) -> list[Callable[[], None]]:
        """Checks that launch every kernel, on work for one block, several, and over MOST_BLOCKS."""
        methods, factors = ("dual", "primal"), ("inverse", "lu", "eta")
        return [
            *(partial(self.steps, (20, 24), *choice) for choice in product(methods, factors)),
            partial(self.steps, (24, 300), "dual", "inverse", 7),
            partial(self.steps, (300, 24), "primal", "inverse", 7),
            *(partial(self.runs, (40, 60), method) for method in methods),
            *(partial(self.passes, shape) for shape in ((300, 70), (33 * MOST_BLOCKS, 2))),
            *(partial(self.batch, 12, *shape) for shape in ((6, 4), (24, 16), (50, 30))),
            self.libraries,
        ]

    def steps(self, shape: tuple[int, int], method: str, factor: str, every: int = 3) -> None:
        """Solve on the CPU, and repeat one in ``every`` calls of each kernel on the GPU."""
        backend, calls = CpuBackend(), Counter[str]()
        mirrored = {name: partial(self._mirror, name, calls, every) for name in KERNEL_NAMES}
        backend.kernels = cast(Kernels, SimpleNamespace(**mirrored))
        tableau = _slack_tableau(self._boxed_problem(shape), backend, factor)
        tableau.compiles_pivots = False
        optimize(tableau, Monitor(DEFAULTS), method, Accuracy.of(DEFAULTS))

    def runs(self, shape: tuple[int, int], method: str) -> None:
        """Compare a solve by the GPU's queued pivots with one by the CPU's compiled loop."""
        problem, reached = self._boxed_problem(shape), []
        for backend in (self._gpu, CPU):
            tableau, monitor = _slack_tableau(problem, backend, "inverse"), Monitor(DEFAULTS)
            found = optimize(tableau, monitor, method, Accuracy.of(DEFAULTS))
            counts = monitor.counts
            reached.append(np.r_[found.x, found.y, counts.iterations, counts.degenerate_pivots])
        for name in ("queued_multiply", "complete_and_measure", "update_and_apply", "store_record"):
            self.note(name, *reached)

    def passes(self, shape: tuple[int, int]) -> None:
        """Compare the kernels that make a pass over the whole matrix."""
        gpu, A = self._gpu, self._random.standard_normal(shape) * (self._random.random(shape) < 0.9)
        gpu_A = gpu.upload(A)
        for transposed in (False, True):
            size, depth = shape[::-1] if transposed else shape
            x = self._random.standard_normal(depth)
            for view in (ENTRIES, MAGNITUDES, PATTERN):
                found = gpu.weighted_sums(gpu_A, transposed, view, x, size)
                self.note("weighted_sums", found, CPU.weighted_sums(A, transposed, view, x, size))
            found = gpu.accurate_sums(gpu_A, transposed, x, size)
            high, low = found - CPU.accurate_sums(A, transposed, x, size)
            self.note("accurate_sums", (high + low) * 2.0**40, 0.0)  # beyond what float64 holds
            indices = self._random.permutation(size), self._random.permutation(depth)
            scales, out = (self._random.random(size), x), np.zeros((size, depth))
            gpu.gather(gpu_A, transposed, *indices, *scales, found := gpu.upload(out))
            CPU.gather(A, transposed, *indices, *scales, out)
            self.note("gather", gpu.download(found), out)

    def batch(self, count: int, m: int, n: int) -> None:
        """Compare the batch kernels, on a mix of optimal, infeasible and unbounded problems."""
        draw, kind = self._random.standard_normal, np.arange(count)[:, None] % 3
        A, zeros = draw((count, m, n)), np.zeros((count, n))
        A[2::3, :, 0] = -np.abs(A[2::3, :, 0])
        row_upper = np.where(kind == 1, -10.0 * n, 1.0) + self._random.random((count, m))
        upper = np.where(kind == 2, np.inf, 1.0 + zeros)
        stack = A, -np.abs(draw((count, n))), zeros, upper, row_upper - np.inf, row_upper
        found, expected = (
            backend.start_small(stack, count, 1.0, stack_tolerances(DEFAULTS))()
            for backend in (self._gpu, CPU)
        )
        names = ["solve_small"] * 2 + ["certify_small"] * 2
        for name, on_gpu, on_cpu in zip(names, found, expected, strict=True):
            self.note(name, on_gpu, on_cpu)

    def libraries(self) -> None:
        """Compare with NumPy the cuBLAS and cuSOLVER calls of the factor and interior start."""
        gpu, panel, rhs = self._gpu, self._random.standard_normal((40, 90)), self._random.random(40)
        inverse = gpu.invert(*gpu.lu_factor(gpu.upload(panel)[:, :40]))
        self.note("LU", gpu.download(inverse), np.linalg.inv(panel[:, :40]))
        for transposed in (False, True):
            square = gpu.xp.zeros((40, 40))
            gpu.add_gram(gpu.upload(panel.T.copy() if transposed else panel), transposed, square)
            found = gpu.cholesky_solve(gpu.cholesky(square, gpu.upload(rhs), 0.0), gpu.upload(rhs))
            expected = np.linalg.solve(panel @ panel.T + np.diag(rhs), rhs)
            self.note("Cholesky", gpu.download(found), expected)

    def _boxed_problem(self, shape: tuple[int, int]) -> Problem:
        A = self._random.standard_normal(shape)
        centre = A @ self._random.random(shape[1])
        return Problem(self._random.standard_normal(shape[1]), A, centre - 1, centre + 1, upper=1)

    def _mirror(self, name: str, calls: Counter[str], every: int, *arguments: object) -> None:
        """Run a CPU kernel and, when due, its CUDA counterpart on copies. Compare the arrays."""
        gpu, kernel = self._gpu, getattr(CPU.kernels, name)
        calls[name] += 1
        if (calls[name] - 1) % every:
            return kernel(*arguments)
        given = dict(zip(inspect.signature(kernel.py_func).parameters, arguments, strict=True))
        arrays = {key: a for key, a in given.items() if isinstance(a, np.ndarray)}
        copies = {
            id(a): gpu.upload(a.view(np.int64) if a.dtype == STEP else a) for a in arrays.values()
        }
        if "job_buffer" in given:
            copies[id(given["job_buffer"])] = gpu.thread_pool(None).job_buffer
        getattr(gpu.kernels, name)(*(copies.get(id(a), a) for a in arguments))
        kernel(*arguments)
        for key in arrays.keys() - _SCRATCH:
            both = gpu.download(copies[id(arrays[key])]), arrays[key]
            self.note(name, *(_meaningful(key, array, given) for array in both))


def _meaningful(key: str, array: Array, given: dict[str, Array]) -> ArrayLike:
    """The part of a kernel's argument that must agree. The remainder is unspecified."""
    if key == "record":
        return array.view(STEP)[0].item()
    if key == "owners":
        return array[: given["record"]["passed"][0]]
    if key == "inverse":
        p = given["p"] + (given["leaving"] >= given["p"]) - (given["entering"] < given["p"])
        return array[:p, :p]
    return array


def _slack_tableau(problem: Problem, backend: Backend, factor: str) -> DenseTableau:
    scaled = scale(problem._minimization())
    scaled = scaled._replace(lp=scaled.lp._replace(matrix=scaled.lp.matrix.on(backend)))
    tableau = cast(DenseTableau, Engine(backend, factor, Options(threads=1)).new_tableau(scaled))
    tableau.set_basis(*slack_solution(scaled.lp, Status.INTERRUPTED).start, "start")
    return tableau

"""Launching the CUDA kernels with the arguments of their numba twins.

An array becomes its pointer and, in elements, every stride but the last. Other numbers become
64 bits wide. A launch goes to the current device and stream.
"""

from collections.abc import Callable
from typing import Any

import cupy
import numpy as np

from rlugpu_kernels.clock import compiling
from rlugpu_kernels.cuda.source import BLOCK, OPTIONS, WARP, kernel_files, source
from rlugpu_kernels.layout import WITH_CHANGE

MOST_BLOCKS = 512  # kernels stride over the rest; pricing keeps one partial result a block

# How many threads a kernel could keep busy, from its arguments. The others run as one block.
_THREADS: dict[str, Callable[..., int]] = {
    "choose_leaving": lambda state, *_: state.shape[1] // 4,
    "choose_entering": lambda state, *_: state.shape[1] // 4,
    **dict.fromkeys(
        ("rest_on_bounds", "perturb_costs", "perturb_bounds"), lambda state, *_: state.shape[1]
    ),
    "load_row": lambda matrix, *_: matrix.shape[1],
    "load_column": lambda matrix, state, row, rhs, count, *_: (
        matrix.shape[0] * (WARP if count == WITH_CHANGE else 1)
    ),
    "multiply": lambda matrix, transposed, first, last, *_: (
        (last - first) * (BLOCK // WARP if transposed else WARP)
    ),
    "apply_pivot": lambda matrix, *_: max(matrix.shape),
    "update_inverse": lambda inverse, row, column, p, *_: p * p,
    "solve_factored": lambda *arguments: arguments[-1] * BLOCK,
    "weighted_sums": lambda matrix, *_: WARP * max(matrix.shape),
    "accurate_sums": lambda *arguments: arguments[-2],
    "solve_small": lambda *arguments: arguments[7].shape[0] * BLOCK,
    "gather": lambda *arguments: arguments[-1] * arguments[-2],
}


def _one_block(*arguments: Any) -> int:
    return BLOCK


def _launcher(kernel: Any, threads: Callable[..., int]) -> Callable[..., None]:
    def launch(*arguments: Any) -> None:
        packed: list[Any] = []
        for argument in arguments:
            if isinstance(argument, cupy.ndarray):
                packed.append(argument)
                packed += [np.int64(stride // 8) for stride in argument.strides[:-1]]
            else:
                packed.append((np.float64 if isinstance(argument, float) else np.int64)(argument))
        blocks = min(max(-(-threads(*arguments) // BLOCK), 1), MOST_BLOCKS)
        kernel((blocks,), (BLOCK,), tuple(packed))

    return launch


class CudaKernels:
    """Each kernel is an attribute, compiled on first use for the current device."""

    def __init__(self) -> None:
        self._files = kernel_files()
        self._modules: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Callable[..., None]:
        if name.startswith("_") or name not in self._files:
            raise AttributeError(name)
        stem = self._files[name]
        with compiling():
            if stem not in self._modules:
                self._modules[stem] = cupy.RawModule(code=source(stem), options=OPTIONS)
            function = self._modules[stem].get_function(name)
        launch = _launcher(function, _THREADS.get(name, _one_block))
        setattr(self, name, launch)
        return launch

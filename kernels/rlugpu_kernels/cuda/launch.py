"""Launching the CUDA kernels with the arguments of their numba counterparts.

An array becomes its pointer and, in elements, every stride but the last. CuPy checks none of this,
so ``Kernel.pack`` does. A launch goes to the current device and stream.
"""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any

import cupy
import numpy as np

from rlugpu_kernels.cuda.grids import blocks_for
from rlugpu_kernels.cuda.source import OPTIONS, Build, kernel_files, signatures, source
from rlugpu_kernels.jit.clock import compiling
from rlugpu_kernels.layout import Step

Launch = Callable[[], None]
Argument = Any  # of a kernel: a CuPy array, a number, or the bytes of a ``Step``
_FORMATS = {"double": "d", "i64": "q", "Step": f"{ctypes.sizeof(Step)}s"}  # else a pointer
_ELEMENTS = {
    "double*": np.dtype(np.float64),
    "i64*": np.dtype(np.int64),
    "Step*": np.dtype(np.int64),
}


@functools.cache
def _module(code: str) -> cupy.RawModule:
    """CuPy compiles the module once for each device that it is launched on."""
    return cupy.RawModule(code=code, options=OPTIONS)


class Kernel:
    """One build of a CUDA kernel. Calling it launches it."""

    def __init__(self, name: str, build: Build) -> None:
        self.name, self.threads = name, build.threads
        self.code = source(kernel_files()[name], build)
        self._kinds = [kind for kind, _ in signatures(self.code)[name]]
        self._struct = struct.Struct("".join(_FORMATS.get(kind, "P") for kind in self._kinds))
        self._struct_dtype = np.dtype((np.void, self._struct.size))

    @functools.cached_property
    def _function(self) -> cupy.RawKernel:
        with compiling():
            return _module(self.code).get_function(self.name)

    def __call__(self, *arguments: Argument, blocks: int | None = None) -> None:
        self.bind(*arguments, blocks=blocks)()

    def bind(self, *arguments: Argument, blocks: int | None = None) -> Launch:
        """A launch that can be made again and again, with its arguments packed once."""
        grid = blocks or blocks_for(self.name, arguments)
        return self.launch_of(grid, self.pack(arguments), arguments)

    def launch_of(self, blocks: int, packed: bytes, arguments: tuple[Argument, ...]) -> Launch:
        whole = np.frombuffer(packed, self._struct_dtype)
        launch = functools.partial(self._function, (blocks,), (self.threads,), (whole,))
        vars(launch)["arguments"] = arguments  # keeps the arrays alive as long as the launch
        return launch

    def pack(self, arguments: tuple[Argument, ...]) -> bytes:
        """The bytes of the struct that the kernel's entry point takes."""
        words: list[Argument] = []
        try:
            for argument in arguments:
                element = _ELEMENTS.get(self._kinds[len(words)])
                if element is None:
                    words.append(argument)
                    continue
                *outer, inner = strides = argument.strides
                is_dense = inner == 8 or argument.shape[-1] == 1 or argument.size == 0
                if argument.dtype != element or not is_dense:
                    raise TypeError(f"an array of {argument.dtype}, with strides {strides}")
                words += argument.data.ptr, *[stride // 8 for stride in outer]
            return self._struct.pack(*words)
        except (AttributeError, IndexError, TypeError, struct.error) as error:
            raise TypeError(f"{self.name} takes {', '.join(self._kinds)}: {error}") from error


class CudaKernels:
    """Each kernel is an attribute, compiled on first use."""

    def __init__(self) -> None:
        self.built: Callable[[str, Build], Kernel] = functools.cache(Kernel)

    def __getattr__(self, name: str) -> Kernel:
        if name not in kernel_files():
            raise AttributeError(name)
        setattr(self, name, kernel := self.built(name, Build()))
        return kernel

"""Our kernels from their source, by g++ and ``emulator.cpp``, on the mock driver's memory."""

import ctypes
import functools
import re
from pathlib import Path

import numpy as np

from tests.cuda.mock import driver
from tests.cuda.mock.building import built

_FOLDER = Path(__file__).parent
_COMPILE = "g++ -std=c++20 -O1 -fPIC -fno-strict-aliasing -ffp-contract=off -c -x c++ -"
_WATCH = (
    "-fsanitize=thread --param tsan-distinguish-volatile=1 "
    "--param tsan-instrument-func-entry-exit=0"
)


class EmulatorError(AssertionError):
    """A kernel, or its launch, broke one of CUDA's rules."""


@functools.cache
def _library(code):
    exports = "".join(f"\nEXPORT({name})" for name in re.findall(r"struct (\w+)_arguments", code))
    header, fibers, runtime = (
        (_FOLDER / n).read_text() for n in ("emulator.h", "fibers.h", "emulator.cpp")
    )
    watched = built(header + code + exports, f"{_COMPILE} {_WATCH}".split(), ".o")
    runner = built(fibers + runtime, _COMPILE.split(), ".o")
    library = ctypes.CDLL(built("", ["g++", "-shared", "-Wl,-Bsymbolic", watched, runner]))
    library.launch.restype = ctypes.c_char_p
    return library


def _extent(array):
    last = sum(
        (length - 1) * stride for length, stride in zip(array.shape, array.strides, strict=True)
    )
    return array.data.ptr, array.data.ptr + (last + array.itemsize) * (array.size > 0)


def launch_of(kernel, blocks, packed, arguments):
    """In the place of ``Kernel.launch_of``."""
    import cupy

    library, arrays = _library(kernel.code), [a for a in arguments if isinstance(a, cupy.ndarray)]
    extents = np.array([(driver.arena().start, driver.arena().end), *map(_extent, arrays)])

    def launch():
        if any(array.size and array.device != cupy.cuda.Device() for array in arrays):
            raise EmulatorError(f"{kernel.name} was given another device's array")
        call, table = library[f"call_{kernel.name}"], extents.ctypes.data_as(ctypes.c_void_p)
        if fault := library.launch(call, blocks, kernel.threads, packed, table, len(extents)):
            raise EmulatorError(f"{kernel.name} {fault.decode()}")

    return launch

"""Compiling CUDA source with g++ behind emulator.h."""

import ctypes
import functools
import re
import subprocess
import tempfile
from pathlib import Path


class EmulatorError(AssertionError):
    """A kernel, or its launch, broke one of CUDA's rules."""


@functools.cache
def build(code):
    exports = "".join(f"EXPORT({name})\n" for name in re.findall(r"^KERNEL (\w+)\(", code, re.M))
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC", "-fno-strict-aliasing", "-Werror=narrowing"]
    with tempfile.TemporaryDirectory() as folder:
        library, header = Path(folder) / "kernels.so", Path(__file__).with_suffix(".h")
        subprocess.run(
            ["g++", *flags, "-Wl,-Bsymbolic", "-include", header, "-x", "c++", "-", "-o", library],
            input=f"{code}\n{exports}", text=True, check=True,
        )  # fmt: skip
        return ctypes.CDLL(str(library))


def signature(library, name):
    """A letter for each parameter: d and i for float64 and int64, capitals for pointers."""
    function = library[f"signature_{name}"]
    function.restype = ctypes.c_char_p
    return function().decode()


def launch(library, name, blocks, threads, words):
    function = library[f"launch_{name}"]
    function.restype = ctypes.c_bool
    if not function(blocks, threads, words):
        raise EmulatorError(f"{name}: threads diverged at a barrier or a shuffle")

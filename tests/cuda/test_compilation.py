"""NVRTC, which needs no driver, compiles every kernel for every architecture."""

import ctypes
import functools
import importlib.util
from pathlib import Path

import pytest

from rlugpu._backend.cpu import CPU
from rlugpu._backend.kernels import KERNEL_NAMES
from rlugpu_kernels.cuda.source import OPTIONS, Build, kernel_files, source

pytestmark = pytest.mark.sampled(7)


@functools.cache
def nvrtc():
    package = importlib.util.find_spec("nvidia")
    folders = package.submodule_search_locations if package else []
    for path in (p for folder in folders for p in Path(folder).glob("*/lib/libnvrtc.so.*")):
        for builtins in path.parent.glob("libnvrtc-builtins.so.*"):
            ctypes.CDLL(str(builtins))
        return ctypes.CDLL(str(path))
    pytest.skip("NVRTC is not installed")


def compile_for(architecture, code):
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    assert not nvrtc().nvrtcCreateProgram(ctypes.byref(program), code.encode(), None, 0, None, None)
    options = [option.encode() for option in (*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}")]
    failed = nvrtc().nvrtcCompileProgram(
        program, len(options), (ctypes.c_char_p * len(options))(*options)
    )
    nvrtc().nvrtcGetProgramLogSize(program, ctypes.byref(size))
    log = ctypes.create_string_buffer(size.value)
    nvrtc().nvrtcGetProgramLog(program, log)
    nvrtc().nvrtcDestroyProgram(ctypes.byref(program))
    return failed, log.value.decode()


@pytest.mark.parametrize("architecture", [75, 80, 86, 89, 90, 100, 120])
@pytest.mark.parametrize("stem", sorted(set(kernel_files().values())))
def test_compiles_without_a_warning(stem, architecture):
    assert compile_for(architecture, source(stem, Build())) == (0, "")


def test_a_fault_is_reported():
    assert compile_for(80, source("pricing", Build()).replace("fmax", "largest"))[0]


def test_every_pivot_kernel_has_a_twin_in_a_file_of_the_same_name():
    for name in KERNEL_NAMES:
        assert getattr(CPU.kernels, name).__module__.endswith(f".{kernel_files()[name]}")

"""The text that NVRTC compiles: shared constants, the headers, one .cu file, and its entry points.

A kernel's entry point takes all its arguments in one struct, which CuPy passes in a fraction of
the time that it needs for a dozen.
"""

import ctypes
import functools
import re
from pathlib import Path
from typing import NamedTuple

from rlugpu_kernels import drivers, layout
from rlugpu_kernels.certify import bounds, cleaning, dense_proofs, proofs

BLOCK = 256
WARP = 32
LOADS = 8  # memory loads that a thread has in flight at once, in a pass over a matrix
OPTIONS = ("--std=c++17",)
_FOLDER = Path(__file__).parent
_MACROS = {
    r"MATRIX\((\w+)\)": r"double* \1, i64 \1_pitch",
    r"INTEGERS\((\w+)\)": r"i64* \1, i64 \1_pitch",
    r"SIDES\((\w+), (\w+)\)": r"\1* \2, i64 \2_plane, i64 \2_pitch",
}


class Build(NamedTuple):
    """The compile-time settings of a kernel."""

    threads: int = BLOCK
    resident: int = 4  # blocks that one multiprocessor must have registers for
    shared: int = 4096  # doubles, for the tableau of ``solve_small``


class Parameter(NamedTuple):
    kind: str
    name: str


@functools.cache
def kernel_files() -> dict[str, str]:
    """The stem of the file that holds each kernel."""
    stems = sorted(path.stem for path in _FOLDER.glob("*.cu"))
    return {name: stem for stem in stems for name in _own_kernels(stem)}


def _own_kernels(stem: str) -> dict[str, list[Parameter]]:
    return signatures((_FOLDER / f"{stem}.cu").read_text())


def signatures(text: str) -> dict[str, list[Parameter]]:
    """The parameters of each KERNEL in CUDA source, with the array macros expanded."""
    found = {}
    for name, listed in re.findall(r"^KERNEL (\w+)\((.*?)\) \{", text, re.MULTILINE | re.DOTALL):
        for macro, meaning in _MACROS.items():
            listed = re.sub(macro, meaning, listed)
        found[name] = [Parameter(*words.split()) for words in listed.split(",")]
    return found


def source(stem: str, build: Build) -> str:
    entries = (_entry_point(*kernel) for kernel in _own_kernels(stem).items())
    headers = _constants(build), _record(), _text("common.cuh"), _text("runs.cuh")
    return "\n".join([*headers, "namespace body {", _text(f"{stem}.cu"), "}", *entries])


def _text(name: str) -> str:
    """A file's text, with its ``#include`` lines expanded."""
    text = (_FOLDER / name).read_text()
    return re.sub(r'^#include "(.*)"$', lambda line: _text(line[1]), text, flags=re.MULTILINE)


def _constants(build: Build) -> str:
    """A ``#define`` for each upper-case number in these modules, so CPU and CUDA agree."""
    constants = {"BLOCK": build.threads, "RESIDENT": build.resident, "SMALL_SHARED": build.shared}
    constants |= {"WARP": WARP, "LOADS": LOADS}
    for module in (layout, drivers, bounds, proofs, dense_proofs):
        constants |= vars(module)
    lines = [
        f"#define {name} {value!r}"
        for name, value in constants.items()
        if re.fullmatch("[A-Z][A-Z_]*", name) and isinstance(value, int | float)
    ]
    levels = ", ".join(map(repr, cleaning.NOISE_LEVELS))
    return "\n".join([*lines, f"#define NOISE_LEVELS {{{levels}}}"])


def _record() -> str:
    """``layout.Step`` as a C struct."""
    fields = (
        f"{'double' if kind is ctypes.c_double else 'i64'} {name};"
        for name, kind in layout.Step._fields_
    )
    return f"typedef long long i64;\nstruct Step {{ {' '.join(fields)} }};"


def _entry_point(name: str, parameters: list[Parameter]) -> str:
    fields = " ".join(f"{kind} {field};" for kind, field in parameters)
    passed = ", ".join(f"given.{field}" for _, field in parameters)
    return (
        f"struct {name}_arguments {{ {fields} }};\n"
        'extern "C" __global__ void __launch_bounds__(BLOCK, RESIDENT) '
        f"{name}({name}_arguments given) {{ body::{name}({passed}); }}"
    )

"""The text that NVRTC compiles: the shared layout, the common header, then one .cu file."""

import ctypes
import re
from pathlib import Path

from rlugpu_kernels import layout

BLOCK = 256
WARP = 32
OPTIONS = ("--std=c++17",)
_FOLDER = Path(__file__).parent


def kernel_files() -> dict[str, str]:
    """The stem of the file that holds each kernel."""
    return {
        name: path.stem
        for path in sorted(_FOLDER.glob("*.cu"))
        for name in re.findall(r"^KERNEL (\w+)\(", path.read_text(), re.MULTILINE)
    }


def header() -> str:
    """Made from layout.py, so that the two devices cannot disagree about it."""
    constants = {**vars(layout), "BLOCK": BLOCK, "WARP": WARP}
    lines = ["typedef long long i64;"]
    for name, value in constants.items():
        if name.isupper() and isinstance(value, int | float):
            lines.append(f"#define {name} {value!r}")
    fields = (
        f"{'double' if kind is ctypes.c_double else 'i64'} {name};"
        for name, kind in layout.Step._fields_
    )
    lines.append(f"struct Step {{ {' '.join(fields)} }};")
    return "\n".join([*lines, (_FOLDER / "common.cuh").read_text()])


def source(stem: str) -> str:
    return f'{header()}\n#line 1 "{stem}.cu"\n{(_FOLDER / f"{stem}.cu").read_text()}'

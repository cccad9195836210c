"""The types that each kernel is called with, so that it can be compiled before any call.

``signatures.json`` has them. ``python -m tests.kernels.kernel_signatures`` writes it.
"""

import functools
import importlib
import json
from pathlib import Path
from typing import Any

import numba
from numba import types

from rlugpu_kernels.jit.references import Reference
from rlugpu_kernels.layout import STEP

FILE = Path(__file__).with_suffix(".json")
# A type in that file: "int64", an array such as "float64 2 readonly", a list of types for a
# tuple, or {class name: field types} for a ``by_reference`` tuple.
Encoded = str | list["Encoded"] | dict[str, "Encoded"]


@functools.cache
def listed() -> dict[str, list[Encoded]]:
    """Each kernel's signatures, by its dotted name within this package."""
    return json.loads(FILE.read_text(encoding="utf-8"))


def member(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(f"rlugpu_kernels.{module}"), attribute)


def decoded(written: Encoded) -> Any:
    """The numba type, or tuple of types, that an entry of the file stands for."""
    if isinstance(written, list):
        return tuple(map(decoded, written))
    if isinstance(written, dict):
        ((owner, fields),) = written.items()
        return Reference(member(owner), decoded(fields))
    name, *array = written.split()
    element = numba.from_dtype(STEP) if name == "step" else getattr(types, name)
    return types.Array(element, int(array[0]), "C", "readonly" in array) if array else element


def compile_kernel(name: str) -> None:
    """Compile a kernel for each listed signature, or load it from the cache."""
    dispatcher = member(name).dispatcher
    for written in listed()[name]:
        if (kinds := decoded(written)) not in dispatcher.overloads:
            dispatcher.compile(kinds)


def is_stored(name: str) -> bool:
    """Whether a kernel is in the wheel or the cache. Assumed so if numba's own cache is in use."""
    cache = getattr(member(name).dispatcher, "_cache", None)
    if cache is None or not hasattr(cache, "stored"):
        return True
    return all(any(cache.stored(decoded(written))) for written in listed()[name])

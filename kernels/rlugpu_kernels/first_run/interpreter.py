"""Running a kernel's own source as plain Python, for a problem too small to be worth compiling."""

import ctypes
import functools
import math
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from rlugpu_kernels.clock import compiling

# Those of the short path, which is all that a small problem needs.
KERNELS = {
    "cpu.compressed.is_clean",
    "cpu.compressed.expand",
    "cpu.small.solve_small",
    "cpu.small_proofs.certify_small",
}
_MOST_ENTRIES = 4000  # in all of a call's arrays: a few tenths of a second
_called: set[str] = set()


def _lanes(address: int) -> Any:
    return np.ctypeslib.as_array((ctypes.c_double * 4).from_address(address))


# What ``cpu.simd`` and numba give a kernel, under the names that it uses.
_PLAIN = {
    "int64": int,
    "load": _lanes,
    "store": lambda address, values: np.copyto(_lanes(address), values),
    "splat": float,
    "fma": lambda a, b, c: a * b + c,
    "total": np.sum,
    "power_of_two": lambda value: math.ldexp(0.5, math.frexp(value)[1]),
}


def is_worth_interpreting(name: str, arguments: tuple[Any, ...]) -> bool:
    """Only at its first call: a program that solves twice is likely to go on."""
    entries = sum(argument.size for argument in arguments if isinstance(argument, np.ndarray))
    is_first = name not in _called
    _called.add(name)
    return is_first and name in KERNELS and entries <= _MOST_ENTRIES


@functools.cache
def _plain(function: Any) -> Callable[..., Any]:
    """The function, with each compiled one that it calls replaced by that one's source."""
    names = dict(function.__globals__)
    for name in names.keys() & set(function.__code__.co_names):
        if name in _PLAIN:
            names[name] = _PLAIN[name]
        elif hasattr(names[name], "py_func"):
            names[name] = _plain(names[name].py_func)
    return FunctionType(function.__code__, names)


def interpret(function: Any, arguments: tuple[Any, ...]) -> tuple[Any] | None:
    """What it returns. None, with nothing changed, where Python raises and a kernel would not."""
    own = [a.copy() if isinstance(a, np.ndarray) else a for a in arguments]
    try:
        with compiling(), np.errstate(all="ignore"):
            returned = _plain(function)(*own)
    except (ArithmeticError, ValueError):
        return None
    for given, changed in zip(arguments, own, strict=True):
        # An input may be another thread's too, or the user's, and must not be written to.
        if isinstance(given, np.ndarray) and given.tobytes() != changed.tobytes():
            given[...] = changed
    return (returned,)

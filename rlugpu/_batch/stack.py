"""The arguments of ``solve_batch``, checked and broadcast, and cut into chunks without a copy."""

import math
from typing import Any

import numpy as np

from rlugpu._backend.memory import check_host_room
from rlugpu._check.arrays import INFINITE_BOUND, real_array
from rlugpu._errors import InputError
from rlugpu_kernels.layout import Floats, StackedArrays

_CHECKED_AT_ONCE = 1 << 20
_BYTES_A_PROBLEM, _BYTES_A_LINE = 48, 17  # of a BatchResult


class Stack:
    """``shape`` is that of the batch. Each argument keeps its own, with length 1 where shared."""

    def __init__(self, c: Any, A: Any, offset: Any, **bounds: Any) -> None:
        c = np.atleast_1d(_numbers("c", c))
        n = c.shape[-1]
        A = np.zeros((0, n)) if A is None else _numbers("A", A)
        if A.ndim < 2 or A.shape[-1] != n:
            raise InputError(f"A must hold matrices with {n} columns like c, not {A.shape}")
        self.m, self.n = A.shape[-2:]
        given = {"A": (A, 2), "c": (c, 1)}
        for name in ("lower", "upper", "row_lower", "row_upper"):
            none = -np.inf if name.endswith("lower") else np.inf
            given[name] = _bounds(name, bounds[name], self.m if "row" in name else n, none), 1
        given["offset"] = _numbers("offset", offset), 0
        leading = {name: array.shape[: array.ndim - own] for name, (array, own) in given.items()}
        try:
            self.shape = np.broadcast_shapes((1,), *leading.values())
        except ValueError:
            stacked = ", ".join(f"{name} {shape}" for name, shape in leading.items() if shape)
            raise InputError(f"the stacks differ in length: {stacked}") from None
        self.size = math.prod(self.shape)
        purpose = f"the result of {self.size:,} problems of {self.m:,} rows and {self.n:,} columns"
        check_host_room(self.size * (_BYTES_A_PROBLEM + _BYTES_A_LINE * (self.m + self.n)), purpose)
        check_host_room(8 * self.m * self.n, f"one {self.m:,} by {self.n:,} matrix of the batch")
        self._parts = [(array, leading[name]) for name, (array, _) in given.items()]
        for name, (array, own) in given.items():
            _check(name, array, own, finite=name in ("A", "c", "offset"))

    def chunk(self, first: int, last: int) -> tuple[StackedArrays, Floats]:
        """The problems and their offsets, contiguous and float64."""
        parts = []
        for array, leading in self._parts:
            own = array.shape[len(leading) :]
            if math.prod(leading) == 1:
                part = array.reshape(1, *own)
            elif len(self.shape) == 1:
                part = array[first:last]
            else:
                places = np.unravel_index(np.arange(first, last), self.shape)
                part = np.broadcast_to(array, self.shape + own)[places]
            parts.append(np.ascontiguousarray(part, np.float64))
        for k in range(2, 6):
            sign = 1.0 if k % 2 else -1.0
            parts[k] = np.where(sign * parts[k] >= INFINITE_BOUND, sign * np.inf, parts[k])
        A, c, lower, upper, row_lower, row_upper, offsets = parts
        return (A, c, lower, upper, row_lower, row_upper), offsets


def _numbers(name: str, given: Any) -> Any:
    """An array of integers or of float32 is converted later, a chunk at a time."""
    plain = isinstance(given, np.ndarray) and not isinstance(given, np.ma.MaskedArray)
    return np.asarray(given) if plain and given.dtype.kind in "biuf" else real_array(name, given)


def _bounds(name: str, given: Any, length: int, none: float) -> Any:
    array = _numbers(name, none if given is None else given)
    if isinstance(given, list | tuple) and np.isnan(array).any():
        array = np.where(
            np.frompyfunc(lambda v: v is None, 1, 1)(np.array(given, object)), none, array
        )
    if array.ndim and array.shape[-1] not in (1, length):
        raise InputError(f"{name} has {array.shape[-1]} entries a problem, but {length} are needed")
    return np.broadcast_to(array, (*array.shape[:-1], length))


def _check(name: str, array: Any, own: int, finite: bool) -> None:
    whole = np.atleast_1d(array)
    step = max(_CHECKED_AT_ONCE * len(whole) // max(whole.size, 1), 1)
    for first in range(0, len(whole), step):
        part = whole[first : first + step]
        if not (valid := np.isfinite(part) if finite else part == part).all():
            place = np.argwhere(~valid)[0].tolist()
            value, place[0] = part[tuple(place)], place[0] + first
            member = ", ".join(map(str, place[: array.ndim - own]))
            where = f"{name}{place if array.ndim else ''} is {value}"
            raise InputError(f"problem {member}: {where}" if member else where)

"""The arguments of ``solve_batch``, checked and broadcast, and cut into chunks without a copy."""

import math

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.devices import gpu_holding, to_host
from rlugpu._backend.interface import Array, Backend
from rlugpu._backend.memory import check_host_room
from rlugpu._errors import InputError
from rlugpu._lp.arrays import INFINITE_BOUND, none_as, real_array
from rlugpu_kernels.layout import StackedArrays

_CHECKED_AT_ONCE, _CHECKED_ON_A_GPU = 1 << 20, 1 << 26  # entries; on a GPU each check synchronises
_PROBLEM_BYTES, _VARIABLE_BYTES = 48, 17  # in a BatchResult, per problem and per row or column


class Stack:
    """A batch's arguments. ``shape`` is their leading axes, broadcast; shared data is not repeated.

    Arrays that are on ``holder``, the device of the matrices, stay there.
    """

    def __init__(
        self, c: Array, A: Array, offset: object, holder: Backend, **bounds: object
    ) -> None:
        self.holder = holder
        c = np.atleast_1d(_numbers("c", c, holder))
        n = c.shape[-1]
        A = np.zeros((0, n)) if A is None else _numbers("A", A, holder)
        if A.ndim < 2 or A.shape[-1] != n:
            raise InputError(f"A must hold matrices with {n} columns like c, not {A.shape}")
        self.m, self.n = A.shape[-2:]
        given = {"A": (A, 2), "c": (c, 1)}
        for name in ("lower", "upper", "row_lower", "row_upper"):
            none = -np.inf if name.endswith("lower") else np.inf
            length = self.m if "row" in name else n
            given[name] = _bounds(name, bounds[name], length, none, holder), 1
        self.offset = real_array("offset", offset)
        given["offset"] = self.offset, 0
        leading = {name: array.shape[: array.ndim - k] for name, (array, k) in given.items()}
        try:
            self.shape = np.broadcast_shapes((1,), *leading.values())
        except ValueError:
            stacked = ", ".join(f"{name} {shape}" for name, shape in leading.items() if shape)
            raise InputError(f"the stacks differ in length: {stacked}") from None
        self.size = math.prod(self.shape)
        purpose = f"the result of {self.size:,} problems of {self.m:,} rows and {self.n:,} columns"
        check_host_room(self.size * (_PROBLEM_BYTES + _VARIABLE_BYTES * (self.m + self.n)), purpose)
        check_host_room(8 * self.m * self.n, f"one {self.m:,} by {self.n:,} matrix of the batch")
        self._parts = [(array, leading[name]) for name, (array, _) in given.items()][:-1]
        for name, (array, axes) in given.items():
            _check(name, array, axes, finite=name in ("A", "c", "offset"))

    def fetch(self) -> None:
        """Move the arrays to the host, for problems that are not solved on ``holder``."""
        self._parts = [(to_host(array), leading) for array, leading in self._parts]
        self.holder = CPU

    def chunk(self, first: int, last: int) -> StackedArrays:
        """Problems ``first:last`` as contiguous float64 arrays, of length 1 where shared."""
        parts: list[Array] = []
        for array, leading in self._parts:
            trailing, device = array.shape[len(leading) :], gpu_holding(array) or CPU
            if math.prod(leading) == 1:
                part = array.reshape(1, *trailing)
            elif len(self.shape) == 1:
                part = array[first:last]
            else:
                places = map(device.upload, np.unravel_index(np.arange(first, last), self.shape))
                part = device.xp.broadcast_to(array, self.shape + trailing)[tuple(places)]
            part = part.astype(np.float64, order="C", copy=False)
            if len(parts) >= 2:  # lower and upper bounds in turn: huge ones become infinite
                sign = 1.0 if len(parts) % 2 else -1.0
                part = device.xp.where(sign * part >= INFINITE_BOUND, sign * np.inf, part)
            parts.append(part)
        A, c, lower, upper, row_lower, row_upper = parts
        return A, c, lower, upper, row_lower, row_upper


def _numbers(name: str, given: object, holder: Backend) -> Array:
    """An argument as a real array. Integers and float32 are converted later, a chunk at a time."""
    gpu = gpu_holding(given)
    if gpu and gpu is holder and (array := gpu.adopt(given)).dtype.kind in "biuf":
        return array
    numeric = isinstance(given, np.ndarray) and given.dtype.kind in "biuf"
    if numeric and not isinstance(given, np.ma.MaskedArray):
        return np.asarray(given)
    return real_array(name, given)


def _bounds(name: str, given: object, length: int, none: float, holder: Backend) -> Array:
    array = _numbers(name, none if given is None else none_as(none, given), holder)
    if array.ndim and array.shape[-1] not in (1, length):
        raise InputError(f"{name} has {array.shape[-1]} entries a problem, but {length} are needed")
    return np.broadcast_to(array, (*array.shape[:-1], length))


def _check(name: str, array: Array, axes: int, finite: bool) -> None:
    """Reject NaN, and infinity too if ``finite``. One problem takes the last ``axes`` axes."""
    whole = np.atleast_1d(array)
    at_once = _CHECKED_AT_ONCE if gpu_holding(array) is None else _CHECKED_ON_A_GPU
    step = max(at_once * len(whole) // max(whole.size, 1), 1)
    for first in range(0, len(whole), step):
        part = whole[first : first + step]
        if not (valid := np.isfinite(part) if finite else part == part).all():
            place = np.argwhere(~to_host(valid))[0].tolist()
            value, place[0] = to_host(part)[tuple(place)], place[0] + first
            member = ", ".join(map(str, place[: array.ndim - axes]))
            where = f"{name}{place if array.ndim else ''} is {value}"
            raise InputError(f"problem {member}: {where}" if member else where)

"""How users pick rows and columns (by index, name, mask or slice), name them and give numbers."""

from collections.abc import Iterable
from typing import SupportsIndex

import numpy as np

from rlugpu._backend.devices import all_on_host, to_host
from rlugpu._errors import InputError
from rlugpu._lp.arrays import HasShape
from rlugpu._lp.problem import checked_names
from rlugpu._model.growing import GrowingVector
from rlugpu_kernels.layout import Integers

_AMBIGUOUS = -1  # in place of the index of a name that occurs more than once


Selection = SupportsIndex | str | slice | Iterable[SupportsIndex | str | np.bool_] | HasShape
NewNames = Iterable[object] | None  # a single string is one name


class Directory:
    """Looks up the rows, or the columns. The index of names is built on first use."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._indexed: GrowingVector | None = None
        self._places: dict[str, int] = {}

    def _index(self, names: GrowingVector) -> dict[str, int]:
        if names is not self._indexed:
            self._indexed, self._places = names, {}
            for k, name in enumerate(names.values.tolist()):
                if name is not None:
                    self._places[name] = _AMBIGUOUS if name in self._places else k
        return self._places

    def new_names(
        self, names: GrowingVector, given: NewNames, count: int
    ) -> tuple[str, ...] | None:
        if given is None:
            return None
        new = checked_names("names", [given] if isinstance(given, str) else given, count)
        taken, seen = self._index(names), set()
        for name in new or ():
            if name in taken or name in seen:
                raise InputError(f"there is already a {self._kind} named {name!r}")
            seen.add(name)
        return new

    def note_addition(self, before: GrowingVector, after: GrowingVector) -> None:
        if before is self._indexed:
            self._indexed = after
            for k in range(before.values.size, after.values.size):
                if after.values[k] is not None:
                    self._places[after.values[k]] = k

    def select(self, names: GrowingVector, which: Selection) -> Integers:
        size = names.values.size
        if type(which) is int and 0 <= which < size:
            return np.array([which])
        if isinstance(which, slice):
            return np.arange(size)[slice(*all_on_host((which.start, which.stop, which.step)))]
        host = to_host(which)
        if isinstance(host, np.ndarray) and host.dtype.kind in "iu" and host.ndim == 1:
            if host.size == 0 or (host.min() >= 0 and host.max() < size):
                return host.astype(np.int64)
        elif isinstance(host, str) or not isinstance(host, Iterable):
            return np.array([self._find(names, host)])
        is_array = isinstance(host, np.ndarray)
        keys = np.atleast_1d(host).tolist() if is_array else all_on_host(list(host))
        if keys and all(isinstance(key, bool | np.bool_) for key in keys):
            if len(keys) != size:
                raise InputError(f"the mask has {len(keys)} entries, for {size} {self._kind}s")
            return np.flatnonzero(keys)
        return np.array([self._find(names, key) for key in keys], dtype=np.int64)

    def _find(self, names: GrowingVector, key: object) -> int:
        kind, size = self._kind, names.values.size
        if isinstance(key, str):
            place = self._index(names).get(key)
            if place is None or place == _AMBIGUOUS:
                how_many = "no" if place is None else "more than one"
                raise InputError(f"{how_many} {kind} is named {key!r}")
            return place
        if isinstance(key, bool) or not isinstance(key, int | np.integer):
            raise InputError(f"a {kind} is given by its index or its name, not by {key!r}")
        if not -size <= key < size:
            raise InputError(f"there is no {kind} {key}: the model has {size}")
        return int(key) % size

"""The numbers of a problem that float64 cannot hold, kept beside it for ``exact=True``.

They are in a dictionary by (argument, row, column), which is never changed once it is made. It is
empty for a problem of floats. Only input that has passed its checks comes here.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rlugpu._backend.devices import all_on_host, to_host
from rlugpu._backend.lazy_scipy import is_scipy_sparse
from rlugpu._errors import InputError
from rlugpu._lp.arrays import INFINITE_BOUND, listed
from rlugpu._lp.rationals import Inexact, Unchecked, exact_value
from rlugpu_kernels.layout import Integers

Key = tuple[str, int, int]
Unrounded = dict[Key, Fraction]
Value = TypeVar("Value")
Places = Sequence[int] | Integers
NOWHERE = -1  # as the row of a cost, or the column of a row's bound
OFFSET = ("offset", NOWHERE, NOWHERE)
_FEW = 32  # entries, which a Python loop checks faster than NumPy
_EXACT_UP_TO = 2**53  # every integer up to it is exact as a float
_SPARE = 1000  # entries that a journal may take beyond its base's own number, before it merges


def is_plain(given: object) -> bool:
    """A quick test that float64 holds ``given`` exactly. False means only that it may not."""
    if given is None or given is ... or isinstance(given, float):
        return True
    if type(given) is int:
        return -_EXACT_UP_TO <= given <= _EXACT_UP_TO
    if type(given) is list or type(given) is tuple:
        return set(map(type, given)) <= {float} or (
            len(given) <= _FEW and all(map(is_plain, given))
        )
    kind = getattr(given, "dtype", None)
    return isinstance(kind, np.dtype) and kind.itemsize <= (8 if kind.kind == "f" else 4)


def entries(given: Unchecked) -> NDArray[np.object_]:
    """The user's own numbers, flattened, with None for those that pandas holds as missing."""
    if is_scipy_sparse(given):
        given = given.toarray()
    elif hasattr(given, "isna"):
        given = np.where(given.isna(), np.array(None), given.astype(object))
    try:
        return np.array(listed(to_host(given)), dtype=object).ravel()
    except TypeError:  # a list of GPU scalars
        return np.array(all_on_host(given), dtype=object).ravel()


def _lost(given: Unchecked) -> Iterator[tuple[int, Fraction]]:
    """Yield the flat index and exact value of each entry that its float would misrepresent."""
    given = given.toarray() if is_scipy_sparse(given) else listed(to_host(given))
    with suppress(TypeError):  # a list of GPU scalars
        array = np.asarray(given).ravel()
        if array.dtype.kind in "biuf" and array.itemsize <= 8:
            sizes = np.abs(array, dtype=float)
            if not np.count_nonzero((sizes >= _EXACT_UP_TO) & (sizes < np.inf)):
                return
    for k, entry in enumerate(entries(given).tolist()):
        if is_plain(entry) or not isinstance(value := exact_value(entry), Fraction):
            continue
        nearest = float(value)  # from 1e20 on, a float that is a bound means none
        if isinstance(value, Inexact) or value != nearest or abs(nearest) >= INFINITE_BOUND:
            yield k, value


def _key(argument: str, place: int) -> Key:
    return (argument, place, NOWHERE) if argument.startswith("row") else (argument, NOWHERE, place)


class _Kept(NamedTuple):
    """The rows and the columns that a deletion left."""

    rows: Integers
    columns: Integers


_Edit = dict[Key, Fraction | None] | _Kept  # None stands for a number that its float holds
_Chain = tuple[()] | tuple["_Chain", _Edit]  # the earlier edits, and the last


class Journal:
    """Unrounded numbers as a base and a chain of edits, so that an edit copies nothing.

    An edit makes a new journal. Merging takes time in proportion to the base, and so waits until
    edits of that size have paid for it. Journals that branch from one base pay together.
    """

    def __init__(self, base: Unrounded, chain: _Chain = (), paid: list[int] | None = None) -> None:
        self._state = base, chain, paid or [0]

    def __bool__(self) -> bool:
        return bool(self._state[0] or self._state[1])

    def __reduce__(self) -> tuple[type, tuple[Unrounded]]:
        return dict, (self.merged(),)  # a long chain would overflow pickle's stack

    def merged(self) -> Unrounded:
        base, chain, paid = self._state
        if chain:
            base, paid[0] = _merged(base, chain), 0
            self._state = base, (), [0]
        return base

    def with_vector(self, argument: str, places: Places, given: object) -> "Journal":
        """After setting the costs or bounds at these indices. An ellipsis changes nothing."""
        return self._assigned((_key(argument, int(place)) for place in places), given)

    def with_entries(self, rows: Places, columns: Places, given: object) -> "Journal":
        keys = (("A", int(i), int(j)) for i, j in zip(rows, columns, strict=True))
        return self._assigned(keys, given)

    def with_block(self, rows: range, columns: range, given: Unchecked) -> "Journal":
        """After adding the block ``given`` to the matrix at these rows and columns."""
        if is_plain(given):
            return self
        if is_scipy_sparse(given):
            block = given.reshape(len(rows), len(columns)).tocoo(copy=True)
            block.sum_duplicates()
            lost = [(block.row[k], block.col[k], value) for k, value in _lost(block.data)]
        else:
            lost = [(*divmod(k, len(columns)), value) for k, value in _lost(given)]
        return self._after({("A", rows[i], columns[j]): a for i, j, a in lost}, len(lost))

    def keeping(self, rows: Integers, columns: Integers) -> "Journal":
        """After deleting all other rows and columns."""
        return self._after(_Kept(rows, columns), 1 + rows.size + columns.size) if self else self

    def _assigned(self, keys: Iterable[Key], given: Unchecked) -> "Journal":
        """After assigning ``given`` to the keys. A scalar broadcasts; the last repeat wins."""
        lost = {} if is_plain(given) else dict(_lost(given))
        if given is ... or not (lost or self):
            return self
        is_single = bool(lost) and entries(given).size == 1
        edit = {key: lost.get(0 if is_single else k) for k, key in enumerate(keys)}
        return self._after(edit, len(edit))

    def _after(self, edit: _Edit, size: int) -> "Journal":
        if not size:
            return self
        base, chain, paid = self._state
        journal, paid[0] = Journal(base, (chain, edit), paid), paid[0] + size
        if paid[0] > len(base) + _SPARE:
            journal.merged()
        return journal


def _merged(base: Unrounded, chain: _Chain) -> Unrounded:
    """Read the edits from the last back, so that deletions renumber each entry only once."""
    found = dict[Key, Fraction | None]()
    places: list[dict[int, int]] = []  # each row's and column's last index, if any was deleted

    def edits(link: _Chain) -> Iterator[_Edit | Unrounded]:
        while link:
            link, edit = link
            yield edit
        yield base

    for edit in edits(chain):
        if isinstance(edit, _Kept):
            own = list(map(_new_places, edit))
            places = [
                {old: last[k] for old, k in step.items() if k in last}
                for step, last in zip(own, places, strict=False)
            ] or own
        else:
            for key, value in _renumbered(edit, *places) if places else edit.items():
                found.setdefault(key, value)
    return {key: value for key, value in found.items() if value is not None}


def _new_places(kept: Integers) -> dict[int, int]:
    return {NOWHERE: NOWHERE} | {place: k for k, place in enumerate(kept.tolist())}


def _renumbered(
    old: Mapping[Key, Value], rows: dict[int, int], columns: dict[int, int]
) -> Iterator[tuple[Key, Value]]:
    for (argument, i, j), value in old.items():
        if i in rows and j in columns:
            yield (argument, rows[i], columns[j]), value


def of_arguments(shape: tuple[int, int], A: object, **vectors: object) -> Unrounded:
    """The unrounded numbers in ``Problem``'s arguments, which are passed under their own names."""
    rows, columns = map(range, shape)
    found = Journal({}).with_block(rows, columns, A).merged()
    for name, given in vectors.items():
        places = [NOWHERE] if name == "offset" else rows if name.startswith("row") else columns
        if not is_plain(given):
            found |= Journal({}).with_vector(name, places, given).merged()
    return found


def check_exact(numbers: Unrounded) -> None:
    for (argument, i, j), value in numbers.items():
        if type(value) is Inexact:
            place = [k for k in (i, j) if k != NOWHERE] or ""
            raise InputError(
                f"exact=True needs rational numbers within the range of floats, but {argument}"
                f"{place} is known only as about {float(value):.6g}; pass a Fraction or a float"
            )


def taken(old: Unrounded, rows: Integers, columns: Integers) -> Unrounded:
    """The part of ``old`` in these rows and columns, renumbered."""
    return dict(_renumbered(old, _new_places(rows), _new_places(columns))) if old else {}

"""The numbers of a problem that float64 cannot hold, kept beside it for ``exact=True``.

They are in a dictionary by (argument, row, column), which is never changed once it is made. It is
empty for a problem of floats. Only input that has passed its checks comes here.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

import numpy as np

from rlugpu._backend.devices import to_host
from rlugpu._backend.lazy_scipy import is_scipy_sparse
from rlugpu._lp.arrays import Unchecked
from rlugpu_kernels.layout import Integers

Unrounded = dict[tuple[str, int, int], Fraction]
Places = Sequence[int] | Integers
NOWHERE = -1  # as the row of a cost, or the column of a row's bound
OFFSET = ("offset", NOWHERE, NOWHERE)
_FEW = 32  # entries, which a Python loop checks faster than NumPy
_EXACT_UP_TO = 2**53  # every integer up to it is exact as a float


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


def _lost(given: Unchecked) -> Iterator[tuple[int, Fraction]]:
    """Yield the flat index and the exact value of each entry that float64 would round."""
    given = given.toarray() if is_scipy_sparse(given) else to_host(given)
    with suppress(TypeError):  # a list of GPU scalars
        array = np.asarray(given).ravel()
        if array.dtype.kind in "iuf" and array.itemsize <= 8:
            sizes = np.abs(array, dtype=float)
            if not np.count_nonzero((sizes >= _EXACT_UP_TO) & (sizes < np.inf)):
                return
        entries = given.astype(object) if hasattr(given, "isna") else given
        for k, entry in enumerate(np.array(entries, dtype=object).ravel().tolist()):
            if isinstance(entry, Rational):
                value = Fraction(int(entry.numerator), int(entry.denominator))
            elif isinstance(entry, Decimal | np.longdouble) and abs(float(entry)) < np.inf:
                value = Fraction(*entry.as_integer_ratio())
            else:
                continue
            if value != float(value):
                yield k, value


def _key(argument: str, place: int) -> tuple[str, int, int]:
    return (argument, place, NOWHERE) if argument.startswith("row") else (argument, NOWHERE, place)


def _assigned(old: Unrounded, keys: Iterator[tuple[str, int, int]], given: Unchecked) -> Unrounded:
    """``old`` after assigning ``given`` to the keys. A scalar broadcasts; the last repeat wins."""
    lost = {} if is_plain(given) else dict(_lost(given))
    if given is ... or not (old or lost):
        return old
    is_single = bool(lost) and np.size(given) == 1
    new = old | {key: lost.get(0 if is_single else k) for k, key in enumerate(keys)}
    return {key: value for key, value in new.items() if value is not None}


def with_vector(old: Unrounded, argument: str, places: Places, given: object) -> Unrounded:
    """``old`` after setting the costs or bounds at these indices. An ellipsis changes nothing."""
    return _assigned(old, (_key(argument, int(place)) for place in places), given)


def with_entries(old: Unrounded, rows: Places, columns: Places, given: object) -> Unrounded:
    keys = (("A", int(i), int(j)) for i, j in zip(rows, columns, strict=True))
    return _assigned(old, keys, given)


def with_block(old: Unrounded, rows: range, columns: range, given: Unchecked) -> Unrounded:
    """``old`` after adding the block ``given`` to the matrix at these rows and columns."""
    if is_plain(given):
        return old
    if is_scipy_sparse(given):
        entries = given.reshape(len(rows), len(columns)).tocoo(copy=True)
        entries.sum_duplicates()
        lost = [(entries.row[k], entries.col[k], value) for k, value in _lost(entries.data)]
    else:
        lost = [(*divmod(k, len(columns)), value) for k, value in _lost(given)]
    return old | {("A", rows[i], columns[j]): value for i, j, value in lost} if lost else old


def of_arguments(shape: tuple[int, int], A: object, **vectors: object) -> Unrounded:
    """The unrounded numbers in ``Problem``'s arguments, which are passed under their own names."""
    rows, columns = map(range, shape)
    found = with_block({}, rows, columns, A)
    for name, given in vectors.items():
        places = [NOWHERE] if name == "offset" else rows if name.startswith("row") else columns
        found = with_vector(found, name, places, given)
    return found


def taken(old: Unrounded, rows: Integers, columns: Integers) -> Unrounded:
    """The part of ``old`` in these rows and columns, renumbered."""
    if not old:
        return old
    new_row, new_column = (
        {NOWHERE: NOWHERE} | {place: k for k, place in enumerate(kept.tolist())}
        for kept in (rows, columns)
    )
    return {
        (argument, new_row[i], new_column[j]): value
        for (argument, i, j), value in old.items()
        if i in new_row and j in new_column
    }

"""Converting users' arguments to float64 vectors and matrices. Errors name the argument."""

import math
import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Protocol, SupportsFloat, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rlugpu._backend import lazy_scipy
from rlugpu._backend.cpu import CPU
from rlugpu._backend.devices import all_on_host, gpu_holding, to_host
from rlugpu._backend.interface import Array, Backend
from rlugpu._backend.lazy_scipy import SciPySparse, is_scipy_sparse
from rlugpu._backend.memory import check_host_room, check_room_for_vectors
from rlugpu._errors import InputError, InputTypeError
from rlugpu._lp.dense_matrix import DenseMatrix
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.rationals import Inexact, exact_value
from rlugpu._lp.rationals import Unchecked as Unchecked
from rlugpu._lp.rationals import has_absurd_exponent as has_absurd_exponent
from rlugpu._lp.sparse_matrix import SparseMatrix, stacked
from rlugpu_kernels.layout import Floats
from rlugpu_kernels.matrix.compressed import is_clean


class HasShape(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...


class _SupportsDLPack(Protocol):
    def __dlpack_device__(self) -> tuple[int, int]: ...


class _SciPyBounds(Protocol):
    lb: Any
    ub: Any


# What users may pass: NumPy, SciPy sparse, pandas or GPU arrays, or nested sequences. The entries
# are ``object`` because mypy infers that for a list that mixes floats, Fractions and None.
MatrixLike = ArrayLike | Sequence[object] | HasShape | _SupportsDLPack
VectorLike = MatrixLike | SupportsFloat
BoundsLike = MatrixLike | _SciPyBounds  # one (lower, upper) pair, or one for each column

INFINITE_BOUND = 1e20
_NO_BOUND = tuple(np.frombuffer(np.float64(none).tobytes()) for none in (-np.inf, np.inf))
_ROUNDED_BY_NUMPY = {float, int, bool, Fraction, type(None), np.float64}
_LONG = 1 << 20  # longer vectors get a memory check: a broadcast view may not fit once copied
_BYTES_PER_ROW_OR_COLUMN = 24  # two bounds, and a sparse matrix's pointer


def real_array(name: str, given: Unchecked) -> Floats:
    """Convert to a dense float64 array on the host. None and masked entries become NaN."""
    if type(given) is np.ndarray and given.dtype == np.float64:
        return given
    try:
        if is_scipy_sparse(given):
            shape = given.shape
            check_host_room(8 * math.prod(shape), f"{name}, of shape {shape}, held densely,")
            given = given.toarray()
        given = to_host(given)
        if "numpy.ma" in sys.modules and isinstance(given, np.ma.MaskedArray):
            given = np.ma.filled(given.astype(float), np.nan)
        array = _as_array(listed(given))
    except ValueError as error:
        raise InputError(f"{name} is ragged: its rows differ in length") from error
    try:
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype != np.float64:
            check_host_room(8 * array.size, f"{name} as float64")
        if array.dtype.kind in "OSU" and not set(map(type, array.flat)) <= _ROUNDED_BY_NUMPY:
            return np.array(list(map(_nearest, array.ravel().tolist()))).reshape(array.shape)
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputTypeError(f"{name} must hold real numbers: {error}") from error


def _nearest(entry: object) -> float:
    """Exact solves rely on correct rounding, which a library's own ``float`` need not give."""
    if entry is None:
        return math.nan
    value = exact_value(entry)
    return float(cast(SupportsFloat, entry) if isinstance(value, Inexact) else value)


def listed(given: Unchecked) -> Unchecked:
    """Nested lists for a matrix of FLINT or mpmath, whose rows NumPy cannot see."""
    return given.tolist() if hasattr(given, "tolist") and not hasattr(given, "__array__") else given


def _as_array(given: object) -> NDArray[np.generic]:
    try:
        return np.asarray(given)
    except TypeError:  # such as a list of GPU scalars
        return np.asarray(all_on_host(given))


def vector(
    name: str, given: object, length: int | None, finite: bool, broadcast: bool = False
) -> Floats:
    """A checked, read-only copy. A single row or column of a matrix counts as a vector."""
    if broadcast and isinstance(given, float) and math.isfinite(given):
        array = np.empty(length or 0)
        array.fill(given)
        array.setflags(write=False)
        return array
    array = real_array(name, given)
    if broadcast and array.ndim == 0 and length is not None:
        array = np.full(length, array)
    if array.ndim > 1 and sum(extent != 1 for extent in array.shape) > 1:
        raise InputError(f"{name} must be a vector, not of shape {array.shape}")
    if length is not None and array.size != length:
        raise InputError(f"{name} has {array.size} entries, but {length} are needed")
    if array.size > _LONG:
        check_host_room(array.nbytes, f"{name}, with its {array.size:,} entries,")
    array = array.flatten()
    if np.count_nonzero(valid := np.isfinite(array) if finite else array == array) < array.size:
        raise InputError(f"{name}[{valid.argmin()}] is {array[valid.argmin()]}")
    array.setflags(write=False)
    return array


def number(name: str, given: object) -> float:
    if type(given) is float and math.isfinite(given):
        return given
    return float(vector(name, given, 1, finite=True)[0])


def plain_bound(given: Unchecked, none: float) -> float | None:
    """A fast path for a scalar bound: its value (``none`` for None), or None to use ``bound``."""
    if given is None:
        return none
    is_plain = isinstance(given, float) or type(given) is int
    return float(given) if is_plain and (abs(given) < INFINITE_BOUND or given == none) else None


def bound(name: str, given: Unchecked, length: int, none: float) -> Floats:
    """A checked vector of bounds. None, and 1e20 and beyond, become ``none``: -inf or +inf."""
    if length == 1 and (given is None or (type(given) is float and given == none)):
        return _NO_BOUND[none > 0]
    if (
        given is None
        or (type(given) is int and abs(given) < 1e300)
        or (isinstance(given, float) and given == given)
    ):
        array = np.empty(length)
        beyond = given is None or (given if none > 0 else -given) >= INFINITE_BOUND
        array.fill(none if beyond else given)
        array.setflags(write=False)
        return array
    array = vector(name, none_as(none, given), length, finite=False, broadcast=True)
    return with_infinities(array, none)


def none_as(none: float, given: Unchecked) -> Unchecked:
    """Replace each None in ``given`` by ``none``. pandas stores a None as NaN, or as its NA."""
    if isinstance(given, list | tuple):
        is_nested = bool(given) and isinstance(given[0], list | tuple | np.ndarray)
        if is_nested:
            return [none_as(none, entry) for entry in given]
        return [none if entry is None else entry for entry in given]
    if hasattr(given, "isna"):
        return np.where(given.isna(), none, np.asarray(given))
    if isinstance(given, np.ndarray) and given.dtype == object:
        return np.frompyfunc(lambda entry: none if entry is None else entry, 1, 1)(given)
    return given


def with_infinities(bounds: Floats, none: float) -> Floats:
    """The bounds, made read-only, with the infinity ``none`` in place of 1e20 and beyond."""
    beyond = bounds >= INFINITE_BOUND if none > 0 else bounds <= -INFINITE_BOUND
    if np.count_nonzero(beyond):
        bounds = np.where(beyond, none, bounds)
    bounds.setflags(write=False)
    return bounds


def matrix(name: str, given: Unchecked, columns: int, copy: bool) -> Matrix:
    if given is None:
        _check_shape(name, (0, columns), columns)
        return DenseMatrix(np.zeros((0, columns)), CPU)
    plain = type(given) is np.ndarray
    if not plain and is_scipy_sparse(given):
        _check_shape(name, given.shape, columns)
        check_host_room(16 * given.nnz, f"a copy of {name}'s {given.nnz:,} nonzeros")
        return _sparse(name, given, copy)
    if not plain and (gpu := gpu_holding(given)) is not None:
        return _on_device(name, gpu.adopt(given), gpu, columns, copy)
    array = real_array(name, given)
    if array.shape == (0,):
        array = array.reshape(0, columns)
    _check_shape(name, array.shape, columns)
    if copy or not (array.flags.c_contiguous or array.flags.f_contiguous):
        check_host_room(array.nbytes, f"a copy of {name}")
        array = array.copy(order="K")
        array.flags.writeable = False
    if not _all_finite(array):
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name}[{i}, {j}] is {array[i, j]}")
    return DenseMatrix.of(array, CPU)


def block(name: str, given: Unchecked, length: int, axis: int) -> Matrix:
    """Checked rows (``axis`` 0) or columns to add to a model. A vector is one row or column."""
    if type(given) is not np.ndarray and not is_scipy_sparse(given):
        given = gpu.adopt(given) if (gpu := gpu_holding(given)) else real_array(name, given)
    if given.ndim == 1:
        count = 0 if given.shape[0] == 0 < length else 1
        size = given.shape[0] if count else length
        given = given.reshape((size, count) if axis else (count, size))
    if given.ndim != 2 or given.shape[1 - axis] != length:
        wanted = f"the model's {length} {'rows' if axis else 'columns'}"
        raise InputError(f"{name} must have {wanted}, not the shape {given.shape}")
    return matrix(name, given, given.shape[1], copy=False)


def _all_finite(array: Floats) -> bool:
    if array.size < 1 << 16:
        return bool(np.count_nonzero(np.isfinite(array)) == array.size)
    return bool(np.isfinite([array.min(), array.max()]).all())  # no temporary of the same size


def stack(top: Matrix, bottom: Matrix) -> Matrix:
    if 0 in (top.shape[0], bottom.shape[0]):
        return top if top.shape[0] else bottom
    if (home := bottom.backend if top.backend is CPU else top.backend) is not CPU:
        with home.activate():
            parts = [half.on(home).as_array() for half in (top, bottom)]
            return DenseMatrix.of(home.xp.concat(parts), home)
    if isinstance(top, SparseMatrix) or isinstance(bottom, SparseMatrix):
        return stacked(top, bottom)
    parts = [top.as_array(), bottom.as_array()]
    check_host_room(sum(part.nbytes for part in parts), "stacking A_ub on A_eq")
    return DenseMatrix.of(np.concatenate(parts), CPU)


def _on_device(name: str, array: Array, gpu: Backend, columns: int, copy: bool) -> DenseMatrix:
    _check_shape(name, array.shape, columns)
    if array.dtype.kind not in "biuf":
        raise InputTypeError(f"{name} must hold real numbers: its type is {array.dtype}")
    with gpu.activate():
        order = "F" if array.flags.f_contiguous and not array.flags.c_contiguous else "C"
        array = array.astype(np.float64, order=order, copy=copy)
        if not bool(gpu.xp.all(finite := gpu.xp.isfinite(array))):
            i, j = divmod(int(gpu.xp.argmin(finite)), columns)
            raise InputError(f"{name}[{i}, {j}] is {float(array[i, j])}")
    return DenseMatrix.of(array, gpu)


def _check_shape(name: str, shape: tuple[int, ...], columns: int) -> None:
    if len(shape) != 2 or shape[1] != columns:
        raise InputError(f"{name} must be a matrix with {columns} columns like c, not {shape}")
    if shape[0] > _LONG or columns > _LONG:
        check_room_for_vectors((shape[0], columns), _BYTES_PER_ROW_OR_COLUMN, "a problem")


def _if_clean(given: SciPySparse, copy: bool) -> SparseMatrix | None:
    """Wrap a CSR or CSC matrix, or return None if it has entries to sort, sum, drop or refuse."""
    by_column, (m, n) = given.format == "csc", given.shape
    count, length = (n, m) if by_column else (m, n)
    if given.indptr.size != count + 1 or length >= 2**31:
        return None
    indices = _for_kernels(given.indices, np.int32, copy)
    if given.indices.dtype != np.int32 and not np.array_equal(indices, given.indices):
        return None
    parts = given.indptr.astype(np.int64), indices, _for_kernels(given.data, np.float64, copy)
    if not is_clean(*parts, int(length)):
        return None
    return SparseMatrix.of(parts, (int(m), int(n)), by_column)


def _for_kernels(array: Array, kind: type, copy: bool) -> Array:
    """Convert to ``kind``, contiguous and writable, so that kernels are compiled for one type."""
    return array.astype(kind, copy=copy or not array.flags.carray)


def _sparse(name: str, given: SciPySparse, copy: bool) -> SparseMatrix:
    if given.dtype.kind == "c":
        raise InputTypeError(f"{name} must hold real numbers: its type is {given.dtype}")
    if given.format in ("csr", "csc") and (clean := _if_clean(given, copy)) is not None:
        return clean
    kind = lazy_scipy.sparse.csc_array if given.format == "csc" else lazy_scipy.sparse.csr_array
    array = kind(given.astype(np.float64, copy=True))
    try:
        array.check_format(full_check=True)
    except ValueError as error:
        raise InputError(f"{name} is not a valid sparse matrix: {error}") from error
    array.sum_duplicates()
    array.eliminate_zeros()
    if not np.isfinite(array.data).all():
        entries = array.tocoo()
        k = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise InputError(f"{name}[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}")
    return SparseMatrix(array)

"""How the kernels are compiled and cached."""

import functools
import hashlib
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
ReadOnly = Annotated[NDArray[np.float64], "contiguous, and writable or not"]

_PACKAGE = Path(__file__).resolve().parents[1]
_COMPILING = threading.Lock()
_IMPORT = re.compile(r"^from rlugpu_kernels\.([\w.]+) import", re.MULTILINE)

# Without numba's runtime a kernel cannot allocate, and slices cost no reference counts.
# Full fastmath would assume away the infinities that bounds use.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


@functools.cache
def source_hash(path: Path) -> str:
    """Hash a kernel file and all that it imports: numba alone misses a change in a callee."""
    text = path.read_text(encoding="utf-8")
    imported = (_PACKAGE / f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(text))
    return hashlib.sha256("".join([text, *map(source_hash, imported)]).encode()).hexdigest()


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = source_hash(Path(function.__code__.co_filename))
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, self._impl.filename_base, stamp
        )

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            # The public method first registers all of numba, which only compiling needs.
            return self._load_overload(signature, target_context)
        except Exception:  # a damaged cache only costs a compilation
            self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:
            self.disable()


def kernel(function: Function) -> Function:
    """Compile on first use. The cache is beside the source, else the user's, else none."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        dispatcher._cache = _Cache(function)
    except (RuntimeError, OSError):
        dispatcher._cache = caching.NullCache()
    if ReadOnly in function.__annotations__.values():
        _compile_once(dispatcher, [kind == ReadOnly for kind in function.__annotations__.values()])
    return dispatcher


def _compile_once(dispatcher: Any, read_only: list[bool]) -> None:
    """numba would compile again for each mix of writable and read-only arguments."""

    def compile_for(*arguments: Any) -> Any:
        kinds = (
            kind.copy(readonly=True, layout="C") if only_read else kind
            for kind, only_read in zip(map(numba.typeof, arguments), read_only, strict=False)
        )
        with _COMPILING:
            if not dispatcher.signatures:
                dispatcher.compile(tuple(kinds))
                dispatcher.disable_compile()
        return dispatcher

    dispatcher._compile_for_args = compile_for


def fixed_kernel(function: Function) -> Function:
    """A kernel whose arguments always have the same types, so only the first call looks at them.

    For tuples of arrays that look costs more than a sparse pivot's arithmetic.
    """
    dispatcher: Any = kernel(function)
    entry: Any = None

    def first(*arguments: Any) -> Any:
        nonlocal entry
        outcome = dispatcher(*arguments)
        entry = dispatcher.get_overload(dispatcher.signatures[0])
        return outcome

    entry = first
    return cast(Function, functools.wraps(function)(lambda *arguments: entry(*arguments)))


def helper(function: Function, **options: bool) -> Function:
    """Compile a function, or a kernel, for kernels to call: once, not for each constant passed."""
    plain = getattr(function, "py_func", function)
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(plain)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return dispatcher


def inlined(function: Function) -> Function:
    """A helper so short that passing its arrays would cost more than its work."""
    return helper(function, forceinline=True)

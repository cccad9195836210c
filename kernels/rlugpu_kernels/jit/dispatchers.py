"""numba's dispatchers for kernels and helpers, with our options, pipeline and cache.

Each use of a private name of numba only saves time, and is left out where that name is missing.
"""

import functools
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

from rlugpu_kernels.jit.clock import STOPWATCH, compiling
from rlugpu_kernels.jit.shipped import announce_compiling
from rlugpu_kernels.layout import ReadOnly

Dispatcher = Any  # what ``numba.njit`` returns; numba has no type annotations

_COMPILING = threading.Lock()
# Full fastmath would assume away the infinities that bounds use.
_FAST_MATH = {"reassoc", "contract", "nsz"}
# Without numba's runtime a kernel cannot allocate, and slices cost no reference counts.
_LEAN = {"_nrt": False, "no_cfunc_wrapper": True}
# Unless forceinline is given, a helper inherits its caller's.
_AS_A_HELPER = {"no_cpython_wrapper": True, "forceinline": False}


def for_kernel(function: Callable[..., object]) -> Dispatcher:
    dispatcher = numba.njit(**_options({}), nogil=True)(function)
    if not _attach_own_cache(dispatcher, function):
        with suppress(RuntimeError, OSError):  # no folder can be written
            dispatcher = numba.njit(**_options({}), nogil=True, cache=True)(function)
    read_only = [kind == ReadOnly for kind in function.__annotations__.values()]
    if any(read_only) and _has(dispatcher, "_compile_for_args", "disable_compile"):
        _compile_once(dispatcher, read_only)
    return dispatcher


def for_helper(function: Callable[..., object], options: dict[str, bool]) -> Dispatcher:
    """A dispatcher that compiles a helper once, not again for each literal that callers pass."""
    dispatcher = numba.njit(**helper_options(**options))(function)
    if _has(dispatcher, "get_call_template") and hasattr(numba.types, "unliteral"):
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, named: template(
            tuple(map(numba.types.unliteral, kinds)), named
        )
    return dispatcher


def unchecked_entry(dispatcher: Dispatcher) -> Callable[..., object]:
    """The machine code of a dispatcher's only signature, without the check of the types."""
    if not _has(dispatcher, "get_overload"):
        return dispatcher
    return dispatcher.get_overload(dispatcher.signatures[0])


def helper_options(**options: bool) -> dict[str, object]:
    return _options(_AS_A_HELPER | options)


def _options(wanted: dict[str, bool]) -> dict[str, object]:
    """The keywords for ``njit``. Undocumented ones are left out if this numba lacks them."""
    known = None
    with suppress(AttributeError):
        known = numba.core.registry.cpu_target.options
    wanted = _LEAN | wanted
    options = {name: wanted[name] for name in wanted if name == "fastmath" or hasattr(known, name)}
    return {"error_model": "numpy", "fastmath": _FAST_MATH, **options, **_pipeline()}


@functools.cache
def _pipeline() -> dict[str, object]:
    with suppress(ImportError, AttributeError, TypeError):
        from rlugpu_kernels.jit.pipeline import LeanCompiler

        return {"pipeline_class": LeanCompiler}
    return {}


def _has(dispatcher: Dispatcher, *names: str) -> bool:
    return all(hasattr(dispatcher, name) for name in names)


def _attach_own_cache(dispatcher: Dispatcher, function: Callable[..., object]) -> bool:
    with suppress(ImportError, AttributeError, TypeError, OSError):
        from rlugpu_kernels.jit.cache import KernelCache

        if _has(dispatcher, "_cache"):
            dispatcher._cache = KernelCache(function)
            return True
    return False


def _compile_once(dispatcher: Dispatcher, read_only: list[bool]) -> None:
    """Compile one signature, with read-only arrays, not one for each mix of writable and not."""

    def compile_for(*arguments: object) -> Dispatcher:
        kinds = (
            kind.copy(readonly=True, layout="C") if only_read else kind
            for kind, only_read in zip(map(numba.typeof, arguments), read_only, strict=False)
        )
        with compiling(), _COMPILING:
            if not dispatcher.signatures:
                dispatcher.compile(tuple(kinds))
            dispatcher.disable_compile()
        return dispatcher

    dispatcher._compile_for_args = compile_for


class _ClockStopper(event.Listener):
    def on_start(self, _: object) -> None:
        STOPWATCH.start()

    def on_end(self, _: object) -> None:
        STOPWATCH.stop()


class _Announcer(event.Listener):
    def on_start(self, compile_event: event.Event) -> None:
        module = compile_event.data["dispatcher"].py_func.__module__
        if str(module).startswith("rlugpu_kernels."):
            announce_compiling()

    def on_end(self, _: object) -> None:
        """Required by numba. Only the start is announced."""


with suppress(ValueError):  # a numba without these events: its compiling then counts as solving
    event.register("numba:compiler_lock", _ClockStopper())
    event.register("numba:compile", _Announcer())

"""How the kernels are compiled.

Each use of a private name of numba only saves time, and is left out where that name is missing.
"""

import functools
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Annotated, Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from rlugpu_kernels.clock import compiling
from rlugpu_kernels.cpu.cache import own_cache

Function = TypeVar("Function", bound=Callable[..., Any])
ReadOnly = Annotated[NDArray[np.float64], "contiguous, and writable or not"]

_COMPILING = threading.Lock()
# Full fastmath would assume away the infinities that bounds use.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_AS_A_HELPER = {
    "no_cpython_wrapper": True,
    "forceinline": False,
}  # a callee would inherit the latter


def _options(unlisted: dict[str, bool]) -> dict[str, Any]:
    """``unlisted`` options are those that numba's manual does not promise."""
    # Without numba's runtime a kernel cannot allocate, and slices cost no reference counts.
    wanted, known = {"_nrt": False, "no_cfunc_wrapper": True, **unlisted}, None
    with suppress(AttributeError):
        known = numba.core.registry.cpu_target.options
    options = {name: value for name, value in wanted.items() if hasattr(known, name)}
    return {"error_model": "numpy", "fastmath": _FAST_MATH, **options, **_pipeline()}


@functools.cache
def _pipeline() -> dict[str, Any]:
    with suppress(ImportError, AttributeError, TypeError):
        from rlugpu_kernels.cpu.pipeline import LeanCompiler

        return {"pipeline_class": LeanCompiler}
    return {}


def options_for_helpers(**unlisted: bool) -> dict[str, Any]:
    return _options(_AS_A_HELPER | unlisted)


def _jit(function: Callable[..., Any], unlisted: dict[str, bool], **public: Any) -> Any:
    return numba.njit(**_options(unlisted) | public)(function)


def kernel(function: Function) -> Function:
    """Compile on first use. The cache is beside the source, else the user's, else none."""
    dispatcher = _jit(function, {}, nogil=True)
    if not _attach_own_cache(dispatcher, function):
        with suppress(RuntimeError, OSError):  # no folder can be written
            dispatcher = _jit(function, {}, nogil=True, cache=True)
    read_only = [kind == ReadOnly for kind in function.__annotations__.values()]
    if any(read_only) and _has(dispatcher, "_compile_for_args", "disable_compile"):
        _compile_once(dispatcher, read_only)
    if _has(dispatcher, "_compile_for_args") and _has(
        getattr(dispatcher, "_cache", None), "has_entries"
    ):
        _ease_the_first_run(dispatcher)
    if _has(dispatcher, "_numba_type_"):
        dispatcher.__class__ = _called_as_a_helper(dispatcher.__class__)
    return _for_any_constants(dispatcher)


@functools.cache
def _called_as_a_helper(dispatcher_class: type) -> type:
    """A kernel that another one calls needs no entry from Python, and no code of its own."""
    twin_of = functools.cache(helper)
    kind = property(lambda self: numba.typeof(twin_of(self)))
    return type(dispatcher_class.__name__, (dispatcher_class,), {"_numba_type_": kind})


def _has(dispatcher: Any, *names: str) -> bool:
    return all(hasattr(dispatcher, name) for name in names)


def _attach_own_cache(dispatcher: Any, function: Callable[..., Any]) -> bool:
    with suppress(ImportError, AttributeError, TypeError, RuntimeError, OSError):
        if _has(dispatcher, "_cache"):
            dispatcher._cache = own_cache(function)
            return True
    return False


def _compile_once(dispatcher: Any, read_only: list[bool]) -> None:
    """numba would compile again for each mix of writable and read-only arguments."""

    def compile_for(*arguments: Any) -> Any:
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


def _ease_the_first_run(dispatcher: Any) -> None:
    """numba calls what ``_compile_for_args`` returns, with the same arguments."""
    function, compile_for = dispatcher.py_func, dispatcher._compile_for_args
    name = f"{function.__module__}.{function.__name__}".removeprefix("rlugpu_kernels.")

    def prepare(*arguments: Any) -> Any:
        if dispatcher.signatures or dispatcher._cache.has_entries():
            return compile_for(*arguments)
        # By name, since the cache's key follows imports, and these have no part in a kernel.
        ahead, interpreter = (
            import_module(f"rlugpu_kernels.first_run.{m}") for m in ("ahead", "interpreter")
        )
        if interpreter.is_worth_interpreting(name, arguments) and (
            returned := interpreter.interpret(function, arguments)
        ):
            return lambda *_: returned[0]
        with ahead.before_compiling(name):
            return compile_for(*arguments)

    dispatcher._compile_for_args = prepare


def fixed_kernel(function: Function) -> Function:
    """A kernel whose arguments always have the same types, so only the first call looks at them.

    For tuples of arrays that look costs more than a sparse pivot's arithmetic.
    """
    dispatcher: Any = kernel(function)
    if not _has(dispatcher, "get_overload"):
        return dispatcher
    entry: Any = None

    def first(*arguments: Any) -> Any:
        nonlocal entry
        outcome = dispatcher(*arguments)
        entry = dispatcher.get_overload(dispatcher.signatures[0])
        return outcome

    entry = first
    called = functools.wraps(function)(lambda *arguments: entry(*arguments))
    vars(called)["dispatcher"] = dispatcher
    return cast(Function, called)


def helper(function: Function, **options: bool) -> Function:
    """Compile a function, or a kernel, for kernels to call."""
    plain = getattr(function, "py_func", function)
    return _for_any_constants(_jit(plain, _AS_A_HELPER | options))


def _for_any_constants(dispatcher: Any) -> Any:
    """Compile once, not for each constant that a caller passes."""
    if _has(dispatcher, "get_call_template") and hasattr(numba.types, "unliteral"):
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, named: template(
            tuple(map(numba.types.unliteral, kinds)), named
        )
    return dispatcher


def shared(function: Function) -> Function:
    """A plain Python function that kernels can call too."""
    return register_jitable(**options_for_helpers())(function)


def inlined(function: Function) -> Function:
    """A helper so short that passing its arrays would cost more than its work."""
    return helper(function, forceinline=True)


def unreordered(function: Function) -> Function:
    """A helper whose operations are rounded just as written, which error-free sums rely on."""
    return _jit(function, _AS_A_HELPER, fastmath=False)

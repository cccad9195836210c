"""The decorators that mark functions for compiling.

Marking costs nothing: numba is imported, and machine code loaded, when a kernel is first called.
"""

import functools
from collections.abc import Callable
from operator import attrgetter
from types import ModuleType
from typing import Any, TypeVar, cast

from rlugpu_kernels.jit.clock import compiling

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_BY_REFERENCE: list[type] = []


def _dispatchers() -> ModuleType:
    """Import ``dispatchers``, and so numba, and register the ``by_reference`` classes so far."""
    with compiling():
        import rlugpu_kernels.jit.dispatchers as dispatchers
        from rlugpu_kernels.jit.references import register

        for owner in _BY_REFERENCE:
            register(owner)
    return dispatchers


class Helper:
    """A function compiled into each kernel that calls it. Called from Python, it runs as Python."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self.py_func, self._options = getattr(function, "py_func", function), options
        functools.update_wrapper(self, self.py_func)

    # A property, unlike a method, adds no Python frame to each of a solve's many short calls.
    __call__ = property(attrgetter("py_func"))

    @functools.cached_property
    def _callee(self) -> Any:
        return _dispatchers().for_helper(self.py_func, self._options)

    @property
    def _numba_type_(self) -> Any:
        """numba reads this attribute to type a global that a kernel refers to."""
        return self._callee._numba_type_


class Kernel(Helper):
    """A function that runs as machine code, without the GIL, when Python calls it."""

    __call__ = property(attrgetter("_entry"))

    @functools.cached_property
    def dispatcher(self) -> Any:
        return _dispatchers().for_kernel(self.py_func)

    @functools.cached_property
    def _entry(self) -> Callable[..., Any]:
        return self.dispatcher


class _FixedKernel(Kernel):
    @functools.cached_property
    def _entry(self) -> Callable[..., Any]:
        return self._first_call

    def _first_call(self, *arguments: Any) -> Any:
        outcome = self.dispatcher(*arguments)
        self._entry = _dispatchers().unchecked_entry(self.dispatcher)
        return outcome


def kernel(function: Function) -> Function:
    """Mark a function that Python calls. ``signatures.json`` must list its arguments' types."""
    return cast(Function, Kernel(function))


def fixed_kernel(function: Function) -> Function:
    """Mark a kernel whose argument types never change, so that only the first call checks them.

    For tuples of arrays that check costs more than a sparse pivot's arithmetic.
    """
    return cast(Function, _FixedKernel(function))


def helper(function: Function) -> Function:
    """Mark a function that kernels call."""
    return cast(Function, Helper(function))


def inlined(function: Function) -> Function:
    """Mark a helper so short that passing its arrays would cost more than its work."""
    return cast(Function, Helper(function, forceinline=True))


def unreordered(function: Function) -> Function:
    """Mark a helper to be compiled without fastmath, as error-free transformations need."""
    return cast(Function, Helper(function, fastmath=False))


class _Operation:
    def __init__(self, signature: str, emit: Callable[..., Any]) -> None:
        self._signature, self._emit = signature, emit

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from rlugpu_kernels.jit.intrinsics import declare

        kind, self._declaration = declare(self._emit, self._signature)
        return kind


def operation(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of ``emit(builder, *arguments)``, which writes its LLVM instructions."""
    return functools.partial(_Operation, signature)


def by_reference(owner: Class) -> Class:
    """Mark a ``NamedTuple`` of arrays that kernels pass by pointer. See ``references``."""
    _BY_REFERENCE.append(owner)
    return owner

"""Named tuples that kernels pass by reference, and whose methods they can call.

numba would hand every field of every array in a tuple to each call, which is slow both to compile
and to run. A kernel can read the fields of such a tuple by name, but not unpack or index it.
"""

import functools
import inspect
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr

from rlugpu_kernels.jit.dispatchers import helper_options


class Reference(types.Type):
    """The numba type of a pointer to the named tuple ``owner``, with field types ``kinds``."""

    def __init__(self, owner: Any, kinds: tuple[types.Type, ...]) -> None:
        self.owner, self.kinds = owner, kinds
        super().__init__(name=f"{owner.__name__}&")

    @property
    def key(self) -> tuple[type, tuple[types.Type, ...]]:
        return self.owner, self.kinds


@extending.register_model(Reference)
class _ReferenceModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        fields = ir.LiteralStructType([manager[own].get_value_type() for own in kind.kinds])
        super().__init__(manager, kind, fields.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> types.Type | None:
        return dict(zip(kind.owner._fields, kind.kinds, strict=True)).get(name)


@extending.lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    place = kind.owner._fields.index(name)
    field, own = _load_invariant(builder, pointer, place), kind.kinds[place]
    for axis in range(1, own.ndim if isinstance(own, types.Array) else 0):
        # LLVM drops ``invariant.load`` when it splits a struct's load, so reload the extents.
        path = [context.data_model_manager[own].get_field_position("shape"), axis]
        field = builder.insert_value(field, _load_invariant(builder, pointer, place, *path), path)
    return field


def _load_invariant(builder: ir.IRBuilder, pointer: ir.Value, *path: int) -> ir.Value:
    """Load a field and mark it invariant, so that a loop need not reload it after each write."""
    loaded = builder.load(cgutils.gep_inbounds(builder, pointer, 0, *path))
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
    return loaded


@extending.unbox(Reference)
def _unbox(kind: Reference, given: Any, call: Any) -> Any:
    """Unbox the tuple onto the stack of the kernel's wrapper, where it lasts for the whole call."""
    builder, pointer_type = call.builder, call.context.get_value_type(kind)
    pointer, failed = cgutils.alloca_once(builder, pointer_type.pointee), cgutils.false_bit
    for place, own in enumerate(kind.kinds):
        field = call.unbox(own, call.pyapi.tuple_getitem(given, place))
        builder.store(field.value, cgutils.gep_inbounds(builder, pointer, 0, place))
        failed = builder.or_(failed, field.is_error)
    # An empty instruction, past which LLVM cannot move the reads that were declared invariant.
    sealing = ir.FunctionType(pointer_type, [pointer_type])
    sealed = builder.asm(sealing, "", "=r,0,~{memory}", [pointer], True)
    return extending.NativeValue(sealed, failed)


@functools.cache
def register(owner: type) -> None:
    """Tell numba to pass this class by reference, and to inline its public methods."""
    register_typeof = extending.typeof_impl.register(owner)
    register_typeof(lambda value, _: Reference(owner, tuple(map(numba.typeof, value))))
    for name, method in vars(owner).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            _overload(name, tuple(inspect.signature(method).parameters))


@functools.cache
def _overload(name: str, parameters: tuple[str, ...]) -> None:
    """Overload a method name once for all classes, since numba tries only its first overload."""

    def of_its_class(self: Reference, *_: object) -> object:
        return vars(self.owner).get(name)

    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    signature = inspect.Signature([inspect.Parameter(own, kind) for own in parameters])
    vars(of_its_class)["__signature__"] = signature  # numba lays out the call by it
    options = helper_options(forceinline=True)
    extending.overload_method(Reference, name, jit_options=options, strict=False)(of_its_class)

"""Four float64 lanes, spelt out.

LLVM's own vectoriser unrolls so far that rows of 50 to 100 entries run mostly in its scalar tail.
Addresses are plain integers, in bytes.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import default_manager
from numba.extending import intrinsic, models, register_model

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)
_ARRAY = default_manager[types.float64[::1]]


class Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"rlugpu_lanes_{count}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


_lanes = Lanes(LANES)


def operation(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn ``emit(builder, *arguments)`` into a function that kernels can call."""

    def declare(emit: Callable[..., Any]) -> Any:
        typed = signature, lambda context, builder, _, arguments: emit(builder, *arguments)
        by_arity = {
            1: lambda context, a: typed,
            2: lambda context, a, b: typed,
            3: lambda context, a, b, c: typed,
            4: lambda context, a, b, c, d: typed,
            5: lambda context, a, b, c, d, e: typed,
        }
        return intrinsic(by_arity[len(signature.args)])

    return declare


def shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    places = ir.Constant(ir.VectorType(_INT, len(order)), order)
    return builder.shuffle_vector(vector, vector, places)


def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    kind, name = ir.FunctionType(a.type, [a.type] * 3), f"llvm.fmuladd.v{a.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b, c])


def entry_pointer(builder: Any, array: Any, index: Any, pointee: Any) -> Any:
    """To ``array[index]``, as the start of a ``pointee``."""
    data = builder.extract_value(array, _ARRAY.get_field_position("data"))
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@operation(types.float64(types.int64))
def read(builder: Any, address: Any) -> Any:
    return builder.load(builder.inttoptr(address, ir.DoubleType().as_pointer()))


@operation(types.void(types.int64, types.float64))
def write(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, ir.DoubleType().as_pointer()))


@operation(_lanes(types.int64))
def load(builder: Any, address: Any) -> Any:
    return builder.load(builder.inttoptr(address, _VECTOR.as_pointer()), align=8)


@operation(types.void(types.int64, _lanes))
def store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, _VECTOR.as_pointer()), align=8)


@operation(_lanes(types.float64))
def splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INT(0))
    return shuffle(builder, first, [0] * LANES)


@operation(_lanes(_lanes, _lanes, _lanes))
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return multiply_add(builder, a, b, c)


@operation(types.float64(_lanes))
def total(builder: Any, vector: Any) -> Any:
    halves = builder.fadd(vector, shuffle(builder, vector, [2, 3, 2, 3]))
    return builder.fadd(*(builder.extract_element(halves, _INT(lane)) for lane in (0, 1)))


@operation(types.float64(types.float64))
def power_of_two(builder: Any, value: Any) -> Any:
    """The greatest one not above a positive number: its exponent bits alone."""
    bits = builder.bitcast(value, ir.IntType(64))
    return builder.bitcast(builder.and_(bits, bits.type(0x7FF << 52)), ir.DoubleType())

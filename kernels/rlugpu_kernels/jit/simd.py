"""Four float64 lanes, spelt out.

LLVM's own vectoriser unrolls so far that rows of 50 to 100 entries run mostly in its scalar tail.
Addresses are plain integers, in bytes.
"""

from typing import Any

from llvmlite import ir

from rlugpu_kernels.jit.compiler import operation

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)


def shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    places = ir.Constant(ir.VectorType(_INT, len(order)), order)
    return builder.shuffle_vector(vector, vector, places)


def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    from numba.core import cgutils

    kind, name = ir.FunctionType(a.type, [a.type] * 3), f"llvm.fmuladd.v{a.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b, c])


def entry_pointer(builder: Any, array: Any, index: Any, pointee: Any) -> Any:
    """To ``array[index]``, as the start of a ``pointee``."""
    from numba import types
    from numba.core.datamodel import default_manager

    data = builder.extract_value(
        array, default_manager[types.float64[::1]].get_field_position("data")
    )
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@operation("float64(int64)")
def read(builder: Any, address: Any) -> Any:
    return builder.load(builder.inttoptr(address, ir.DoubleType().as_pointer()))


@operation("void(int64, float64)")
def write(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, ir.DoubleType().as_pointer()))


@operation("quad(int64)")
def load(builder: Any, address: Any) -> Any:
    return builder.load(builder.inttoptr(address, _VECTOR.as_pointer()), align=8)


@operation("void(int64, quad)")
def store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, _VECTOR.as_pointer()), align=8)


@operation("quad(float64)")
def splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INT(0))
    return shuffle(builder, first, [0] * LANES)


@operation("quad(quad, quad, quad)")
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return multiply_add(builder, a, b, c)


@operation("float64(quad)")
def total(builder: Any, vector: Any) -> Any:
    halves = builder.fadd(vector, shuffle(builder, vector, [2, 3, 2, 3]))
    return builder.fadd(*(builder.extract_element(halves, _INT(lane)) for lane in (0, 1)))


@operation("float64(float64)")
def power_of_two(builder: Any, value: Any) -> Any:
    """The greatest one not above a positive number: its exponent bits alone."""
    bits = builder.bitcast(value, ir.IntType(64))
    return builder.bitcast(builder.and_(bits, bits.type(0x7FF << 52)), ir.DoubleType())

"""Explicit SIMD operations on a ``quad``, which is a vector of four float64 values.

LLVM's own vectoriser unrolls so far that rows of 50 to 100 entries run mostly in its scalar tail.
Addresses are plain integers, in bytes.
"""

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value

from rlugpu_kernels.jit.compiler import operation

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)


def shuffle(builder: IRBuilder, vector: Value, order: list[int]) -> Value:
    places = ir.Constant(ir.VectorType(_INT, len(order)), order)
    return builder.shuffle_vector(vector, vector, places)


def multiply_add(builder: IRBuilder, a: Value, b: Value, c: Value) -> Value:
    from numba.core import cgutils

    kind, name = ir.FunctionType(a.type, [a.type] * 3), f"llvm.fmuladd.v{a.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b, c])


def entry_pointer(builder: IRBuilder, array: Value, index: Value, pointee: ir.Type) -> Value:
    """The address of ``array[index]``, cast to a pointer to ``pointee``."""
    from numba import types
    from numba.core.datamodel import default_manager

    model = default_manager[types.float64[::1]]
    data = builder.extract_value(array, model.get_field_position("data"))
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@operation("float64(int64)")
def read(builder: IRBuilder, address: Value) -> Value:
    return builder.load(builder.inttoptr(address, ir.DoubleType().as_pointer()))


@operation("void(int64, float64)")
def write(builder: IRBuilder, address: Value, value: Value) -> None:
    builder.store(value, builder.inttoptr(address, ir.DoubleType().as_pointer()))


@operation("quad(int64)")
def load(builder: IRBuilder, address: Value) -> Value:
    return builder.load(builder.inttoptr(address, _VECTOR.as_pointer()), align=8)


@operation("void(int64, quad)")
def store(builder: IRBuilder, address: Value, value: Value) -> None:
    builder.store(value, builder.inttoptr(address, _VECTOR.as_pointer()), align=8)


@operation("quad(float64)")
def splat(builder: IRBuilder, value: Value) -> Value:
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INT(0))
    return shuffle(builder, first, [0] * LANES)


@operation("quad(quad, quad, quad)")
def fma(builder: IRBuilder, a: Value, b: Value, c: Value) -> Value:
    return multiply_add(builder, a, b, c)


@operation("float64(quad)")
def total(builder: IRBuilder, vector: Value) -> Value:
    halves = builder.fadd(vector, shuffle(builder, vector, [2, 3, 2, 3]))
    return builder.fadd(*(builder.extract_element(halves, _INT(lane)) for lane in (0, 1)))


@operation("float64(float64)")
def power_of_two(builder: IRBuilder, value: Value) -> Value:
    """Round a positive number down to a power of two, by keeping only its exponent bits."""
    bits = builder.bitcast(value, ir.IntType(64))
    return builder.bitcast(builder.and_(bits, bits.type(0x7FF << 52)), ir.DoubleType())

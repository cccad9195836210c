"""Two vectors stored entry by entry, so that one pass through the factor solves for both.

A pair is the two values at one slot, in one register. A quad is the pairs of two slots.
"""

from typing import Any

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value

from rlugpu_kernels.jit.compiler import operation
from rlugpu_kernels.jit.simd import entry_pointer, multiply_add, shuffle

Pair = Any  # a numba type, which exists only inside kernels

_PAIR, _QUAD = (ir.VectorType(ir.DoubleType(), count) for count in (2, 4))
_INT = ir.IntType(32)


def _at_slot(builder: IRBuilder, vectors: Value, slot: Value, kind: ir.Type) -> Value:
    return entry_pointer(builder, vectors, builder.add(slot, slot), kind)


def _twice(builder: IRBuilder, value: Value) -> Value:
    return shuffle(builder, builder.insert_element(_PAIR(None), value, _INT(0)), [0, 0])


def _two_twice(builder: IRBuilder, values: Value, k: Value) -> Value:
    two = builder.load(entry_pointer(builder, values, k, _PAIR), align=8)
    return shuffle(builder, two, [0, 0, 1, 1])


@operation("pair(float64[::1], int64)")
def pair_at(builder: IRBuilder, vectors: Value, slot: Value) -> Value:
    return builder.load(_at_slot(builder, vectors, slot, _PAIR), align=8)


@operation("void(float64[::1], int64, pair)")
def set_pair(builder: IRBuilder, vectors: Value, slot: Value, pair: Value) -> None:
    builder.store(pair, _at_slot(builder, vectors, slot, _PAIR), align=8)


@operation("pair(float64)")
def both(builder: IRBuilder, value: Value) -> Value:
    return _twice(builder, value)


@operation("pair(pair, float64)")
def scaled(builder: IRBuilder, pair: Value, factor: Value) -> Value:
    return builder.fmul(pair, _twice(builder, factor))


@operation("pair(pair, float64, pair)")
def plus(builder: IRBuilder, total: Value, factor: Value, pair: Value) -> Value:
    """``total + factor * pair``."""
    return multiply_add(builder, _twice(builder, factor), pair, total)


@operation("boolean(pair, float64)")
def exceeds(builder: IRBuilder, pair: Value, tiny: Value) -> Value:
    """Whether either value's magnitude is greater than ``tiny``."""
    bits = ir.VectorType(ir.IntType(64), 2)
    sizes = builder.bitcast(builder.and_(builder.bitcast(pair, bits), bits([2**63 - 1] * 2)), _PAIR)
    larger = builder.bitcast(builder.fcmp_ordered(">", sizes, _twice(builder, tiny)), ir.IntType(2))
    return builder.icmp_unsigned("!=", larger, larger.type(0))


@operation("void(float64[::1], int64, float64[::1], int64, pair)")
def add_to_two(
    builder: IRBuilder, vectors: Value, slot: Value, values: Value, k: Value, pair: Value
) -> None:
    """Add ``values[k] * pair`` at a slot, and ``values[k + 1] * pair`` at the next."""
    target, quad = _at_slot(builder, vectors, slot, _QUAD), shuffle(builder, pair, [0, 1, 0, 1])
    old = builder.load(target, align=8)
    builder.store(multiply_add(builder, _two_twice(builder, values, k), quad, old), target, align=8)


@operation("quad(quad, float64[::1], int64, float64[::1], int64)")
def plus_two(
    builder: IRBuilder, total: Value, vectors: Value, slot: Value, values: Value, k: Value
) -> Value:
    """``total`` plus the pairs at a slot and the next, times ``values[k]`` and the next value."""
    quad = builder.load(_at_slot(builder, vectors, slot, _QUAD), align=8)
    return multiply_add(builder, _two_twice(builder, values, k), quad, total)


@operation("pair(pair, quad)")
def plus_halves(builder: IRBuilder, total: Value, quad: Value) -> Value:
    halves = builder.fadd(shuffle(builder, quad, [0, 1]), shuffle(builder, quad, [2, 3]))
    return builder.fadd(total, halves)

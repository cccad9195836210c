"""Two vectors stored entry by entry, so that one pass through the factor solves for both.

A pair is the two values at one slot, in one register. A quad is the pairs of two slots.
"""

from typing import Any

from llvmlite import ir

from rlugpu_kernels.jit.compiler import operation
from rlugpu_kernels.jit.simd import entry_pointer, multiply_add, shuffle

Pair = Any  # only kernels can hold one

_PAIR, _QUAD = (ir.VectorType(ir.DoubleType(), count) for count in (2, 4))
_INT = ir.IntType(32)


def _at_slot(builder: Any, vectors: Any, slot: Any, kind: Any) -> Any:
    return entry_pointer(builder, vectors, builder.add(slot, slot), kind)


def _twice(builder: Any, value: Any) -> Any:
    return shuffle(builder, builder.insert_element(_PAIR(None), value, _INT(0)), [0, 0])


def _two_twice(builder: Any, values: Any, k: Any) -> Any:
    two = builder.load(entry_pointer(builder, values, k, _PAIR), align=8)
    return shuffle(builder, two, [0, 0, 1, 1])


@operation("pair(float64[::1], int64)")
def pair_at(builder: Any, vectors: Any, slot: Any) -> Any:
    return builder.load(_at_slot(builder, vectors, slot, _PAIR), align=8)


@operation("void(float64[::1], int64, pair)")
def set_pair(builder: Any, vectors: Any, slot: Any, pair: Any) -> None:
    builder.store(pair, _at_slot(builder, vectors, slot, _PAIR), align=8)


@operation("pair(float64)")
def both(builder: Any, value: Any) -> Any:
    return _twice(builder, value)


@operation("pair(pair, float64)")
def scaled(builder: Any, pair: Any, factor: Any) -> Any:
    return builder.fmul(pair, _twice(builder, factor))


@operation("pair(pair, float64, pair)")
def plus(builder: Any, total: Any, factor: Any, pair: Any) -> Any:
    """``total + factor * pair``."""
    return multiply_add(builder, _twice(builder, factor), pair, total)


@operation("boolean(pair, float64)")
def exceeds(builder: Any, pair: Any, tiny: Any) -> Any:
    """Whether either value is larger in size."""
    bits = ir.VectorType(ir.IntType(64), 2)
    sizes = builder.bitcast(builder.and_(builder.bitcast(pair, bits), bits([2**63 - 1] * 2)), _PAIR)
    larger = builder.bitcast(builder.fcmp_ordered(">", sizes, _twice(builder, tiny)), ir.IntType(2))
    return builder.icmp_unsigned("!=", larger, larger.type(0))


@operation("void(float64[::1], int64, float64[::1], int64, pair)")
def add_to_two(builder: Any, vectors: Any, slot: Any, values: Any, k: Any, pair: Any) -> None:
    """Add ``values[k] * pair`` at a slot, and ``values[k + 1] * pair`` at the next."""
    target, quad = _at_slot(builder, vectors, slot, _QUAD), shuffle(builder, pair, [0, 1, 0, 1])
    old = builder.load(target, align=8)
    builder.store(multiply_add(builder, _two_twice(builder, values, k), quad, old), target, align=8)


@operation("quad(quad, float64[::1], int64, float64[::1], int64)")
def plus_two(builder: Any, total: Any, vectors: Any, slot: Any, values: Any, k: Any) -> Any:
    """``total``, and the pairs at a slot and the next times ``values[k]`` and ``values[k + 1]``."""
    quad = builder.load(_at_slot(builder, vectors, slot, _QUAD), align=8)
    return multiply_add(builder, _two_twice(builder, values, k), quad, total)


@operation("pair(pair, quad)")
def plus_halves(builder: Any, total: Any, quad: Any) -> Any:
    halves = builder.fadd(shuffle(builder, quad, [0, 1]), shuffle(builder, quad, [2, 3]))
    return builder.fadd(total, halves)

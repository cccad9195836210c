"""Sets of up to 64 members as the bits of an integer.

A loop that collects its candidates in such a mask has no branch, and so can be vectorised.
"""

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value

from rlugpu_kernels.jit.compiler import operation
from rlugpu_kernels.jit.simd import entry_pointer

SHIFT = 6
WORD = 1 << SHIFT
_BYTES = ir.VectorType(ir.IntType(8), WORD)


@operation("int64(int64)")
def lowest(builder: IRBuilder, mask: Value) -> Value:
    """The least member of a set that is not empty."""
    return builder.cttz(mask, ir.IntType(1)(1))


@operation("int64(int64)")
def without_lowest(builder: IRBuilder, mask: Value) -> Value:
    return builder.and_(mask, builder.sub(mask, mask.type(1)))


@operation("int64(int64)")
def highest(builder: IRBuilder, mask: Value) -> Value:
    return builder.xor(builder.ctlz(mask, ir.IntType(1)(1)), mask.type(WORD - 1))


@operation("int64(uint8[::1], int64)")
def marked(builder: IRBuilder, marks: Value, first: Value) -> Value:
    """The mask of the nonzero bytes among ``marks[first : first + 64]``."""
    loaded = builder.load(entry_pointer(builder, marks, first, _BYTES), align=1)
    return builder.bitcast(builder.icmp_unsigned("!=", loaded, _BYTES(None)), first.type)


@operation("void(uint8[::1], int64)")
def unmark(builder: IRBuilder, marks: Value, first: Value) -> None:
    builder.store(_BYTES(None), entry_pointer(builder, marks, first, _BYTES), align=1)

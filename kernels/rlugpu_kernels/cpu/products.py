"""Products with the permuted matrix or the explicit inverse, and the inverse's update.

Matrices and vectors have at least four finite spare entries at the end of each row.
"""

from rlugpu_kernels.cpu.compiler import helper, kernel
from rlugpu_kernels.cpu.passes import (
    AXPYS,
    COUNT,
    DEPTH,
    DOTS,
    FIRST,
    KIND,
    LAST,
    MATRIX,
    OUT,
    OUT_PITCH,
    PITCH,
    RANK_ONE,
    SIGN,
    X_PITCH,
    X,
)
from rlugpu_kernels.cpu.team import run
from rlugpu_kernels.layout import ALPHA, Floats, Integers


@helper
def _post(board: Integers, matrix: Floats, x: Floats, out: Floats) -> None:
    board[MATRIX], board[PITCH] = matrix.ctypes.data, matrix.strides[0]
    board[X], board[X_PITCH] = x.ctypes.data, x.strides[0]
    board[OUT], board[OUT_PITCH] = out.ctypes.data, out.strides[0]


@kernel
def multiply(
    matrix: Floats,
    transposed: int,
    first: int,
    last: int,
    depth: int,
    sign: int,
    x: Floats,
    base: Floats,
    out: Floats,
    count: int,
    packed: Floats,
    board: Integers,
) -> None:
    """out[:count, first:last] = base + sign * M[first:last, :depth] x.

    M is the matrix or its transpose. ``base`` may be ``out``, and so may ``x`` if
    ``depth <= first``. ``packed`` is scratch.
    """
    for v in range(count):
        source, target = base[v, first:last], out[v, first:last]
        for i in range(last - first):
            target[i] = source[i]
        for j in range(depth):
            packed[v, j] = x[v, j]
        for j in range(3):
            packed[v, depth + j] = 0.0
    _post(board, matrix, packed, out)
    board[KIND], board[COUNT], board[SIGN] = AXPYS if transposed else DOTS, count, sign
    board[FIRST], board[LAST], board[DEPTH] = first, last, depth
    run(board, 0)


@kernel
def update_inverse(
    inverse: Floats,
    row: Floats,
    column: Floats,
    p: int,
    leaving: int,
    entering: int,
    pivot: float,
    packed: Floats,
    board: Integers,
) -> None:
    """Apply a pivot to W = B^-1: one rank-one update, then the row and column that it replaces."""
    last = p - 1
    shrinks = leaving < p and entering < p
    for j in range(p):
        packed[ALPHA, j] = -row[ALPHA, j] / pivot
    for j in range(3):
        packed[ALPHA, p + j] = 0.0
    _post(board, inverse, packed, column)
    board[KIND], board[FIRST], board[LAST], board[DEPTH] = RANK_ONE, 0, p, p
    run(board, 0)
    i, j = min(leaving, p), min(entering, p)
    if shrinks:
        for k in range(p):
            inverse[i, k] = inverse[last, k]
        for k in range(p):
            inverse[k, j] = inverse[k, last]
        return
    if entering >= p:
        for k in range(p):
            inverse[i, k] = packed[ALPHA, k]
    if leaving >= p:
        for k in range(p):
            inverse[k, j] = column[ALPHA, k] / pivot
    if entering >= p and leaving >= p:
        inverse[p, p] = 1.0 / pivot

"""Products with the permuted matrix or the explicit inverse, and the inverse's update.

Matrices and vectors have at least four finite spare entries at the end of each row.
"""

from rlugpu_kernels.cpu.passes import (
    AXPYS,
    COUNT,
    DEPTH,
    DOTS,
    FIRST,
    KIND,
    LAST,
    LEFT,
    MATRIX,
    OUT,
    OUT_PITCH,
    PITCH,
    RANK_ONE,
    RIGHT,
    SIGN,
    X_PITCH,
    X,
)
from rlugpu_kernels.cpu.team import run
from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import ALPHA, Floats, Integers


@helper
def _post(
    matrix: Floats, transposed: int, first: int, last: int, depth: int, sign: int, x: Floats,
    base: Floats, out: Floats, count: int, packed: Floats, board: Integers,
) -> None:  # fmt: skip
    for v in range(count):
        for i in range(first, last):
            out[v, i] = base[v, i]
        for j in range(depth):
            packed[v, j] = x[v, j]
        for j in range(3):
            packed[v, depth + j] = 0.0
    board[MATRIX], board[PITCH] = matrix.ctypes.data, matrix.strides[0]
    board[X], board[X_PITCH] = packed.ctypes.data, packed.strides[0]
    board[OUT], board[OUT_PITCH] = out.ctypes.data, out.strides[0]
    board[KIND], board[COUNT], board[SIGN] = AXPYS if transposed else DOTS, count, sign
    board[FIRST], board[LAST], board[DEPTH], board[LEFT] = first, last, depth, 0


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
    _post(matrix, transposed, first, last, depth, sign, x, base, out, count, packed, board)
    run(board, 0)


@helper
def _post_owed(board: Integers, owed: Floats) -> None:
    board[LEFT], board[RIGHT] = owed.ctypes.data, owed.ctypes.data + owed.strides[0]


@helper
def multiply_owing(
    inverse: Floats, owed: Floats, transposed: int, p: int, x: Floats, zero: Floats, out: Floats,
    count: int, packed: Floats, board: Integers,
) -> None:  # fmt: skip
    """The product with ``inverse + owed[0] owed[1]'``. A plain one makes that update on its way."""
    _post(inverse, transposed, 0, p, p, 1, x, zero, out, count, packed, board)
    if not transposed:
        _post_owed(board, owed)
    run(board, 0)
    for v in range(count if transposed else 0):
        amount = 0.0
        for i in range(p):
            amount += owed[0, i] * x[v, i]
        for j in range(p):
            out[v, j] += amount * owed[1, j]


@kernel
def pay(inverse: Floats, owed: Floats, p: int, board: Integers) -> None:
    """Make the rank-one update that ``update_owing`` left."""
    board[MATRIX], board[PITCH] = inverse.ctypes.data, inverse.strides[0]
    board[KIND], board[FIRST], board[LAST], board[DEPTH] = RANK_ONE, 0, p, p
    _post_owed(board, owed)
    run(board, 0)


@helper
def update_owing(
    inverse: Floats, row: Floats, column: Floats, p: int, leaving: int, entering: int, pivot: float,
    owed: Floats,
) -> int:  # fmt: skip
    """Apply a pivot to W = B^-1, but for a rank-one update, left in ``owed``. Returns the new p."""
    last, i, j, left, right = p - 1, min(leaving, p), min(entering, p), owed[0], owed[1]
    for k in range(p):
        left[k], right[k] = column[ALPHA, k], -row[ALPHA, k] / pivot
    if leaving < p and entering < p:
        for k in range(p):
            inverse[i, k] = inverse[last, k]
        for k in range(p):
            inverse[k, j] = inverse[k, last]
        left[i], right[j] = left[last], right[last]
    if entering >= p:
        for k in range(p):
            inverse[i, k] = right[k]
    if leaving >= p:
        for k in range(p):
            inverse[k, j] = left[k] / pivot
        right[j] = 0.0
    if entering >= p:
        left[i] = 0.0
    if entering >= p and leaving >= p:
        inverse[p, p] = 1.0 / pivot
    p += (leaving >= p) - (entering < p)
    for k in range(3):
        right[p + k] = 0.0
    return p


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
    """Apply a pivot to W = B^-1: the row and column that it replaces, and one rank-one update."""
    pay(
        inverse,
        packed,
        update_owing(inverse, row, column, p, leaving, entering, pivot, packed),
        board,
    )

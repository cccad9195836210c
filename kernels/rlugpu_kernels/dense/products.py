"""Products with the permuted matrix or the explicit inverse, and the inverse's update.

Matrices and vectors have at least four finite spare entries at the end of each row.
"""

from rlugpu_kernels.dense import passes
from rlugpu_kernels.dense.thread_pool import run
from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import ALPHA, Floats, Integers


@helper
def _post(
    matrix: Floats, transposed: int, first: int, last: int, depth: int, sign: int, x: Floats,
    base: Floats, out: Floats, count: int, packed: Floats, job: Integers,
) -> None:  # fmt: skip
    """Write a product's job, copying ``base`` to ``out`` and ``x``, zero-padded, to ``packed``."""
    for v in range(count):
        for i in range(first, last):
            out[v, i] = base[v, i]
        for j in range(depth):
            packed[v, j] = x[v, j]
        for j in range(3):
            packed[v, depth + j] = 0.0
    job[passes.MATRIX], job[passes.PITCH] = matrix.ctypes.data, matrix.strides[0]
    job[passes.X], job[passes.X_PITCH] = packed.ctypes.data, packed.strides[0]
    job[passes.OUT], job[passes.OUT_PITCH] = out.ctypes.data, out.strides[0]
    job[passes.KIND] = passes.AXPYS if transposed else passes.DOTS
    job[passes.FIRST], job[passes.LAST], job[passes.DEPTH] = first, last, depth
    job[passes.COUNT], job[passes.SIGN], job[passes.LEFT] = count, sign, 0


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
    job_buffer: Integers,
) -> None:
    """out[:count, first:last] = base + sign * M[first:last, :depth] x.

    M is the matrix or its transpose. ``base`` may be ``out``, and so may ``x`` if
    ``depth <= first``. ``packed`` is scratch.
    """
    _post(matrix, transposed, first, last, depth, sign, x, base, out, count, packed, job_buffer)
    run(job_buffer, 0)


@helper
def _post_update(job: Integers, pending_update: Floats) -> None:
    job[passes.LEFT] = pending_update.ctypes.data
    job[passes.RIGHT] = pending_update.ctypes.data + pending_update.strides[0]


@helper
def multiply_and_flush(
    inverse: Floats, pending_update: Floats, transposed: int, p: int, x: Floats,
    zero: Floats, out: Floats, count: int, packed: Floats, job_buffer: Integers,
) -> None:  # fmt: skip
    """Multiply by ``inverse + u v'``, where u and v are the rows of ``pending_update``.

    A plain product applies that update in the same pass. A transposed one leaves it pending.
    """
    _post(inverse, transposed, 0, p, p, 1, x, zero, out, count, packed, job_buffer)
    if not transposed:
        _post_update(job_buffer, pending_update)
    run(job_buffer, 0)
    for v in range(count if transposed else 0):
        amount = 0.0
        for i in range(p):
            amount += pending_update[0, i] * x[v, i]
        for j in range(p):
            out[v, j] += amount * pending_update[1, j]


@kernel
def flush_update(inverse: Floats, pending_update: Floats, p: int, job_buffer: Integers) -> None:
    """Make the rank-one update that ``defer_update`` left."""
    job_buffer[passes.MATRIX], job_buffer[passes.PITCH] = inverse.ctypes.data, inverse.strides[0]
    job_buffer[passes.KIND] = passes.RANK_ONE
    job_buffer[passes.FIRST], job_buffer[passes.LAST], job_buffer[passes.DEPTH] = 0, p, p
    _post_update(job_buffer, pending_update)
    run(job_buffer, 0)


@helper
def defer_update(
    inverse: Floats, row: Floats, column: Floats, p: int, leaving: int, entering: int, pivot: float,
    pending_update: Floats,
) -> int:  # fmt: skip
    """Apply a pivot to W = B^-1, but leave its rank-one update pending. Returns the new p."""
    last, i, j = p - 1, min(leaving, p), min(entering, p)
    left, right = pending_update[0], pending_update[1]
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
    job_buffer: Integers,
) -> None:
    """Apply a pivot to W = B^-1: the row and column that it replaces, and one rank-one update."""
    new_p = defer_update(inverse, row, column, p, leaving, entering, pivot, packed)
    flush_update(inverse, packed, new_p, job_buffer)

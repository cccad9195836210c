"""Loading a pivot row or column: the right-hand sides for B, and the terms that bypass it.

Basic values are the tableau times the nonbasic ones. For a change ``v`` of the nonbasic variables,
``x_C = B^-1 (v_T - A[T,N] v_N)`` and ``s_R = A[R,C] x_C + A[R,N] v_N``. Rows are the transpose.
"""

from rlugpu_kernels import layout as at
from rlugpu_kernels.jit.compiler import helper, kernel
from rlugpu_kernels.layout import Floats, Integers, Record


@helper
def _clear(target: Floats, size: int) -> None:
    for i in range(size):
        target[i] = 0.0


@helper
def _add_row(target: Floats, matrix: Floats, i: int, amount: float, n: int, p: int) -> None:
    """Add ``amount`` times the right-hand side that gives the tableau's row ``i``."""
    if i < p:
        target[i] += amount
    else:
        for j in range(n):
            target[j] += amount * matrix[i, j]


@kernel
def load_row(
    matrix: Floats,
    state: Floats,
    column: Floats,
    rhs: Floats,
    count: int,
    owners: Integers,
    record: Record,
) -> None:
    """``rhs[:, :p]`` is for the transposed solve; ``rhs[:, p:n]`` is added to its product."""
    step = record[0]
    n, p = step.n, step.p
    for v in range(count):
        _clear(rhs[v], n)
    if step.leaving >= 0:
        _add_row(rhs[at.ALPHA], matrix, step.leaving, 1.0, n, p)
    if count > at.TAU:
        for j in range(p):
            rhs[at.TAU, j] = column[at.ALPHA, j]
    if count > at.CHANGE:
        for c in range(step.passed):
            if owners[c] != step.leaving:
                _add_row(rhs[at.CHANGE], matrix, owners[c], -state[at.COST, owners[c]], n, p)


@kernel
def load_column(
    matrix: Floats,
    state: Floats,
    row: Floats,
    rhs: Floats,
    count: int,
    owners: Integers,
    amounts: Floats,
    record: Record,
) -> None:
    """``rhs[:, :p]`` is for the solve; ``rhs[:, p:m]`` is added to its product."""
    step = record[0]
    m, p, k = step.m, step.p, step.entering
    for v in range(count):
        _clear(rhs[v], m)
    if k >= p:
        for i in range(m):
            rhs[at.ALPHA, i] = -matrix[i, k] if i < p else matrix[i, k]
    elif k >= 0:
        rhs[at.ALPHA, k] = 1.0
    if count > at.TAU:
        for i in range(p):
            rhs[at.TAU, i] = row[at.ALPHA, i]
    if count > at.CHANGE:
        for c in range(step.passed):
            slot = step.start + owners[c]
            amount = state[at.MOVE, slot] * (state[at.UPPER, slot] - state[at.LOWER, slot])
            amounts[0, c] = amount * (owners[c] >= p)
            if owners[c] < p:
                rhs[at.CHANGE, owners[c]] = amount
        for i in range(m):
            change = 0.0
            for c in range(step.passed):
                change += amounts[0, c] * matrix[i, owners[c]]
            rhs[at.CHANGE, i] += -change if i < p else change

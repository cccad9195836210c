"""Laying out the variables for a basis, and reading a solution back from them, on the host."""

import numpy as np

from rlugpu._basis import Statuses
from rlugpu._program import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Program,
    Solution,
    resting_status,
    resting_value,
)
from rlugpu._result import Status
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import Floats, Integers


def lay_out(program: Program, column_status: Statuses, row_status: Statuses) -> Floats:
    """The state array for a basis with as many basic columns as tight rows."""
    n, m = column_status.size, row_status.size
    lower = np.concatenate([program.lower, program.row_lower])
    upper = np.concatenate([program.upper, program.row_upper])
    status = resting_status(lower, upper, np.concatenate([column_status, row_status]))
    state = np.zeros((at.FIELDS, n + m))
    state[[at.LOWER, at.TRUE_LOWER]], state[[at.UPPER, at.TRUE_UPPER]] = lower, upper
    state[[at.COST, at.TRUE_COST], :n] = program.cost
    state[at.VALUE] = resting_value(lower, upper, status)
    state[at.MOVE] = (1.0 * (status == AT_LOWER) - (status == AT_UPPER)) * (lower < upper)
    state[at.WEIGHT] = 1.0
    state[at.NOISE] = 1.0 + np.random.default_rng(0).random(n + m)
    state[at.IDENTITY] = np.concatenate([np.arange(1, n + 1), -np.arange(1, m + 1)])
    nonbasic = np.flatnonzero(status != BASIC)
    order = [np.flatnonzero(status == BASIC), nonbasic[nonbasic >= n], nonbasic[nonbasic < n]]
    return np.ascontiguousarray(state[:, np.concatenate(order)])


def matrix_order(identity: Floats, m: int, p: int) -> tuple[Integers, Integers]:
    """The problem's rows and columns in the order of the permuted matrix."""
    index = np.abs(identity).astype(np.int64) - 1
    return np.r_[index[m : m + p], index[p:m]], np.r_[index[:p], index[m + p :]]


def by_variable(values: Floats, identity: Floats) -> tuple[Floats, Floats]:
    """Sort values by slot into those of the columns and those of the rows."""
    is_column, index = identity > 0, np.abs(identity).astype(np.int64) - 1
    n = np.count_nonzero(is_column)
    ordered = np.empty_like(values)
    ordered[index + n * ~is_column] = values
    return ordered[:n], ordered[n:]


def read_solution(state: Floats, m: int, status: Status, ray: Floats | None = None) -> Solution:
    """The solution in a state array; ``ray`` is by variable already."""
    identity, duals = state[at.IDENTITY], state[at.REDUCED_COST].copy()
    lower, upper, move = state[at.TRUE_LOWER], state[at.TRUE_UPPER], state[at.MOVE]
    duals[:m] = 0.0
    wanted = np.where((move < 0) | ((lower == upper) & (duals < 0)), AT_UPPER, AT_LOWER)
    wanted[:m] = BASIC
    codes = resting_status(lower, upper, wanted)
    column_status, row_status = (
        part.astype(np.int8) for part in by_variable(codes.astype(float), identity)
    )
    x, y = by_variable(state[at.VALUE], identity)[0], by_variable(duals, identity)[1]
    return Solution(status, x, y, column_status, row_status, ray)

"""Laying out the variables for a basis, and reading a solution back from them, on the host."""

import numpy as np

from rlugpu._lp.minimization import Minimization, Solution, nonbasic_status, stacked_bounds
from rlugpu._lp.result import Status
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import Floats, Integers, Statuses
from rlugpu_kernels.state import bookkeeping


def new_variables(first: int, count: int, sign: int) -> Floats:
    """The state of new columns (``sign`` 1) or rows (-1), without their costs and bounds."""
    state = np.zeros((at.FIELDS, count))
    bookkeeping.init_new_variables(state, first, sign)
    return state


def true_fields(lp: Minimization, identity: Floats) -> Floats:
    """TRUE_LOWER, TRUE_UPPER and TRUE_COST, by slot."""
    fields = np.zeros((3, identity.size))
    bookkeeping.load_true_fields(identity, *lp.vectors, fields)
    return fields


def lay_out(lp: Minimization, column_status: Statuses, row_status: Statuses) -> Floats:
    """The state for a basis: basic variables (columns first), then nonbasic ones (rows first)."""
    lower, upper = stacked_bounds(lp)
    status = nonbasic_status(lower, upper, np.concatenate([column_status, row_status]))
    bookkeeping.lay_out(lp.cost, lower, upper, status, state := np.zeros((at.FIELDS, status.size)))
    return state


def remaining_variables(state: Floats, rows: Integers, columns: Integers) -> Floats:
    """A state with only these rows and columns, numbered anew, and no spare slots."""
    identity = state[at.IDENTITY].astype(np.int64)
    renamed = np.zeros(identity.size + 1)  # by old identity, so rows index it from the end
    renamed[columns + 1] = np.arange(1, columns.size + 1)
    renamed[-rows - 1] = -np.arange(1, rows.size + 1)
    kept = np.flatnonzero(renamed[identity])
    state = state.take(kept, axis=1)
    state[at.IDENTITY] = renamed[identity[kept]]
    return state


def by_variable(values: Floats, identity: Floats) -> tuple[Floats, Floats]:
    """Reorder values from slot order into one array for the columns and one for the rows."""
    parts = []
    for slots in (np.flatnonzero(identity > 0), np.flatnonzero(identity < 0)):
        parts.append(np.empty(slots.size))
        parts[-1][np.abs(identity[slots]).astype(np.int64) - 1] = values[slots]
    return parts[0], parts[1]


def by_slot(values: Floats, n: int, identity: Floats) -> Floats:
    """Reorder values of the n columns and then the rows into slot order, without spare slots."""
    return values[np.where(identity > 0, identity, n - identity).astype(np.int64) - 1]


def read_solution(state: Floats, step: at.Step, status: Status, ray: Floats | None) -> Solution:
    """The solution in a state array; ``ray`` is by variable already."""
    m, n = step.m, step.n
    found = np.empty(n), np.empty(m), np.empty(n, np.int8), np.empty(m, np.int8)
    bookkeeping.read_out(state, step.start, *found)
    return Solution(status, *found, ray)

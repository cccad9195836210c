"""The simplex tableau in reduced form: the permuted matrix, its factor and the variables.

Nothing here stores the tableau T itself. Its rows and columns come from solves with B and passes
over the two blocks beside it (``rlugpu_kernels.layout``).
"""

from collections import Counter

import numpy as np

from rlugpu._backend.interface import Array, Backend, Team
from rlugpu._basis import Statuses
from rlugpu._factor import Factor
from rlugpu._factor.rank import independent_part
from rlugpu._presolve.scaling import Scaled
from rlugpu._program import BASIC, Solution, resting_status
from rlugpu._result import Status
from rlugpu._simplex.variables import lay_out, matrix_order, read_solution
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import Step, padded

_REDUCTION_SCRATCH = 512


class Tableau:
    """One owner for all that a pivot touches. Each pivot operation is a few fused kernels."""

    def __init__(
        self,
        scaled: Scaled,
        backend: Backend,
        team: Team,
        factor: Factor,
        factorizations: Counter[str],
    ) -> None:
        self.scaled, self.backend, self.xp = scaled, backend, backend.xp
        self._kernels, self._team, self._board = backend.kernels, team, team.board
        m, n = self.m, self.n = scaled.program.matrix.shape
        backend.check_room(8 * m * padded(n), f"the {m} by {n} matrix, held densely,")
        xp, longest = self.xp, max(m, n)
        self.matrix = xp.zeros((m, padded(n)))
        self.state = xp.zeros((at.FIELDS, m + n))
        self.basic, self.nonbasic = self.state[:, :m], self.state[:, m:]
        self.row, self._row_rhs = (xp.zeros((at.VECTORS, padded(n))) for _ in range(2))
        self.column, self._column_rhs = (xp.zeros((at.VECTORS, padded(m))) for _ in range(2))
        self._zero, self._packed = (xp.zeros((at.VECTORS, padded(longest))) for _ in range(2))
        self._points = xp.zeros((5, 2 * longest + 2))
        self._owners = xp.zeros(2 * longest + 2, dtype=xp.int64)
        self._partial = xp.zeros((2, _REDUCTION_SCRATCH))
        self.step = Step(m=m, n=n, start=m)
        self._record = backend.new_record(self.step)
        self.factor, self.factorizations = factor, factorizations
        self.weights_are_dual: bool | None = None  # None while they suit neither method

    def configure(self, **fields: float) -> None:
        """Set fields of the kernels' record."""
        self.backend.receive(self.step, self._record)
        for name, value in fields.items():
            setattr(self.step, name, value)
        self.backend.send(self.step, self._record)

    # The basis

    def set_basis(self, column_status: Statuses, row_status: Statuses, reason: str) -> None:
        """Load and factorise a basis, cut down to a regular one if need be."""
        columns, rows = np.flatnonzero(column_status == BASIC), np.flatnonzero(row_status != BASIC)
        if columns.size == rows.size and self._load(column_status, row_status, reason):
            return
        program, block = self.scaled.program, self.xp.zeros((rows.size, columns.size))
        self._fill(block, rows, columns)
        kept_rows, kept_columns = independent_part(self.backend.download(block))
        resting = resting_status(program.lower, program.upper)
        column_status, row_status = column_status.copy(), row_status.copy()
        dropped = np.delete(columns, kept_columns)
        column_status[dropped] = resting[dropped]
        row_status[np.delete(rows, kept_rows)] = BASIC
        if not self._load(column_status, row_status, "repair"):
            self._load(resting, np.full(self.m, BASIC), "repair")

    def _fill(self, out: Array, rows: at.Integers, columns: at.Integers) -> None:
        scaled = self.scaled
        scales = scaled.row_scale[rows], scaled.column_scale[columns]
        scaled.program.matrix.fill(out, rows, columns, *scales)

    def order(self) -> tuple[at.Integers, at.Integers]:
        """The rows and the columns, as the permuted matrix has them."""
        identity = self.backend.download(self.state[at.IDENTITY])
        return matrix_order(identity, self.m, self.factor.p)

    def inherit(self, other: "Tableau", column_status: Statuses, row_status: Statuses) -> None:
        """Go on with the factor of a tableau that this one extends, in that one's ``order``."""
        self._arrange(column_status, row_status)
        self.configure(pivots=other.step.pivots)

    def _arrange(self, column_status: Statuses, row_status: Statuses) -> int:
        state = lay_out(self.scaled.program, column_status, row_status)
        p = int(np.count_nonzero(column_status == BASIC))
        self.state[...] = self.backend.upload(state)
        self._fill(self.matrix, *matrix_order(state[at.IDENTITY], self.m, p))
        self.configure(p=p)
        self.weights_are_dual = None
        return p

    def _load(self, column_status: Statuses, row_status: Statuses, reason: str) -> bool:
        self.factorizations[reason] += 1
        return self.factor.factorize(self.matrix, self._arrange(column_status, row_status))

    def refactorize(self, reason: str) -> bool:
        """Factorise afresh. False if the basis was singular: all working values are then reset."""
        self.factorizations[reason] += 1
        if regular := self.factor.factorize(self.matrix, self.factor.p):
            self.recompute()
        else:
            self.reload("repair")
        return regular

    def reload(self, reason: str) -> None:
        """Rebuild everything from the variables' statuses alone."""
        reached = self.solution(Status.NUMERICAL_ERROR)
        self.set_basis(reached.column_status, reached.row_status, reason)

    def solution(self, status: Status, ray: at.Floats | None = None) -> Solution:
        return read_solution(self.backend.download(self.state), self.m, status, ray)

    # Values from scratch

    def recompute(self) -> None:
        self.recompute_values()
        self.recompute_reduced_costs()

    def recompute_values(self) -> None:
        """``x_C = B^-1 (s_T - A[T,N] x_N)`` and ``s_R = A[R,:] x``, refined."""
        m, n, p = self.m, self.n, self.factor.p
        x, s, values = self._row_rhs, self._column_rhs, self.nonbasic[at.VALUE]
        x[0, :p], x[0, p:n] = 0.0, values[p:]
        for _ in range(3 if p else 0):
            s[0, :p] = values[:p]
            self._multiply(0, 0, p, n, -1, x, s, s, 1)
            self.factor.solve(self.matrix, 0, s, self.column, 1)
            x[0, :p] += self.column[0, :p]
        self._multiply(0, p, m, n, 1, x, self._zero, s, 1)
        self.basic[at.VALUE, :p], self.basic[at.VALUE, p:] = x[0, :p], s[0, p:m]

    def recompute_reduced_costs(self) -> None:
        """``y = B^-T (c_C + A[R,C]' c_R)`` and ``d_N = c_N + A[R,N]' c_R - A[T,N]' y``, refined."""
        m, n, p = self.m, self.n, self.factor.p
        y, d, costs = self._column_rhs, self._row_rhs, self.nonbasic[at.COST]
        y[0, :p], y[0, p:m] = 0.0, -self.basic[at.COST, p:]
        for _ in range(3 if p else 0):
            d[0, :p] = self.basic[at.COST, :p]
            self._multiply(1, 0, p, m, -1, y, d, d, 1)
            self.factor.solve(self.matrix, 1, d, self.row, 1)
            y[0, :p] += self.row[0, :p]
        self._multiply(1, p, n, m, -1, y, self._zero, d, 1)
        d[0, :p] = y[0, :p]
        self.nonbasic[at.REDUCED_COST] = costs + d[0, :n]
        self.basic[at.REDUCED_COST] = 0.0

    def prepare_weights(self, dual: bool) -> None:
        """Exact steepest-edge weights: squared norms of rows (dual) or columns of the inverse."""
        if self.weights_are_dual == dual:
            return
        xp, p, inverse = self.xp, self.factor.p, self.factor.inverse(self.matrix)
        if dual:
            weights, border = self.basic[at.WEIGHT], self.matrix[p:, :p]
        else:
            weights, border = self.nonbasic[at.WEIGHT], self.matrix[:p, p : self.n].T
            inverse = inverse.T
        weights[:p] = xp.sum(inverse * inverse, axis=1) + at.SMALLEST_WEIGHT
        for first in range(0, border.shape[0], 4096):
            part = border[first : first + 4096] @ inverse
            weights[p + first : p + first + 4096] = 1.0 + xp.sum(part * part, axis=1)
        self.weights_are_dual = dual

    # A pivot

    def choose_leaving(self) -> None:
        self._kernels.choose_leaving(self.state, self._record, self._partial)

    def choose_entering(self) -> None:
        self._kernels.choose_entering(self.state, self._record, self._partial)

    def compute_row(self, count: int) -> None:
        """The leaving variable's row of T: ``rho = B^-T r`` and ``A[q,N] - A[T,N]' rho``."""
        matrix, row, rhs, p = self.matrix, self.row, self._row_rhs, self.factor.p
        self._kernels.load_row(
            matrix, self.state, self.column, rhs, count, self._owners, self._record
        )
        self.factor.solve(matrix, 1, rhs, row, count)
        self._multiply(1, p, self.n, p, -1, row, rhs, row, count)

    def compute_column(self, count: int) -> None:
        """The entering variable's column of T: ``-B^-1 a``, and ``A[R,k] + A[R,C]`` times that."""
        matrix, column, rhs, p = self.matrix, self.column, self._column_rhs, self.factor.p
        self._kernels.load_column(
            matrix, self.state, self.row, rhs, count, self._owners, self._points, self._record
        )
        self.factor.solve(matrix, 0, rhs, column, count)
        self._multiply(0, p, self.m, p, 1, column, rhs, column, count)

    def dual_ratio_test(self) -> None:
        """Waits for the device: ``step`` is current afterwards."""
        self._kernels.dual_ratio_test(
            self.state, self.row, self._points, self._owners, self._record
        )
        self.backend.receive(self.step, self._record)

    def primal_ratio_test(self) -> None:
        """Waits for the device: ``step`` is current afterwards."""
        self._kernels.primal_ratio_test(
            self.state, self.column, self._points, self._owners, self._record
        )
        self.backend.receive(self.step, self._record)

    def measure_pivot(self, dual: int) -> None:
        """Waits for the device: ``step`` is current afterwards."""
        self._kernels.measure_pivot(
            self.matrix, self.state, self.row, self.column, self._column_rhs, dual, self._record
        )
        self.backend.receive(self.step, self._record)

    def pivot(self, dual: int) -> None:
        step, factor = self.step, self.factor
        if step.leaving >= 0:
            factor.update(self.row, self.column, step.leaving, step.entering, step.pivot)
        self._kernels.apply_pivot(
            self.matrix, self.state, self.row, self.column, self._owners, dual, self._record
        )
        self._team.expect(factor.p * max(self.m, self.n))

    def _multiply(
        self,
        transposed: int,
        first: int,
        last: int,
        depth: int,
        sign: int,
        x: Array,
        base: Array,
        out: Array,
        count: int,
    ) -> None:
        self._kernels.multiply(
            self.matrix, transposed, first, last, depth, sign, x, base, out, count,
            self._packed, self._board,
        )  # fmt: skip

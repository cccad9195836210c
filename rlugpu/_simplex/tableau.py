"""The simplex tableau T in reduced form: the variables, their basis, and its factor.

Nothing stores T itself. Its rows and columns come from solves with B and products with the
matrix, which a subclass holds densely or sparsely.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rlugpu._backend.interface import Array, Backend, CheckTime
from rlugpu._backend.memory import check_room_for_vectors
from rlugpu._factor.interface import AnyFactor
from rlugpu._lp.minimization import BASIC, Solution, nonbasic_status
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex import variables
from rlugpu_kernels import layout as at
from rlugpu_kernels.drivers import Pivots, Run, dual_pivots, primal_pivots
from rlugpu_kernels.layout import DUAL, Floats, Integers, Statuses, Step
from rlugpu_kernels.state.bookkeeping import order_rows_and_columns

_BYTES_PER_VARIABLE = 300  # for the state, and the copies of it that loading a basis makes


class Context(NamedTuple):
    """What a tableau gets from its ``Engine``."""

    backend: Backend
    factorizations: Counter[str]
    check_time: CheckTime  # may raise, to end a repair
    before_pricing: "Callable[[Tableau], None] | None"  # for the primal method


class Tableau(ABC):
    """Holds all the arrays that a pivot changes. ``room`` is the shape that it may grow to."""

    compiles_pivots = True  # where possible. Tests and profiles turn it off to see each operation
    factor: AnyFactor
    row: Array  # the pivot row of T, by nonbasic position
    column: Array  # the pivot column, by basic position

    def __init__(self, scaled: Scaled, context: Context, room: tuple[int, int]) -> None:
        check_room_for_vectors(room, _BYTES_PER_VARIABLE, "the simplex on a problem")
        backend, self.factorizations, self.check_time, self.before_pricing = context
        self.scaled, self.room = scaled, room
        self.backend, self.xp, self.kernels = backend, backend.xp, backend.kernels
        self.m, self.n = scaled.lp.matrix.shape
        self.state = self.xp.zeros((at.FIELDS, sum(room)))
        self.step = Step(m=self.m, n=self.n, start=room[0])
        self.record = backend.new_record(self.step)
        self._points = self.xp.zeros((5, 2 * max(room) + 2))  # the ratio test's breakpoints
        self._owners = self.xp.zeros(2 * max(room) + 2, dtype=self.xp.int64)  # their variables
        # Only the tableau's own methods set the flags below.
        self.weights_are_dual: bool | None = None  # None while they suit neither method
        # Whether the values, and the reduced costs, are up to date for the true bounds and costs.
        self._has_true_values = self._has_true_costs = False
        self.is_nearly_done = False  # whether few pivots are expected, as after a crossover
        self.has_factor = False  # false too after a repair that was cut short

    @property
    def basic(self) -> Array:
        return self.state[:, : self.m]

    @property
    def nonbasic(self) -> Array:
        return self.state[:, self.room[0] : self.room[0] + self.n]

    @property
    def negligible_step(self) -> float:
        """A step of this length may be all perturbation, and so counts as degenerate."""
        return 100 * self.step.perturbation + self.step.primal_tolerance

    def configure(self, **fields: float) -> None:
        """Set fields of the kernels' record, which ``step`` always equals between pivots."""
        for name, value in fields.items():
            setattr(self.step, name, value)
        self.backend.send(self.step, self.record)

    def begin_pivots(self, **fields: float) -> None:
        """As ``configure``, before pivots that may shift the working bounds and costs."""
        self._has_true_values = self._has_true_costs = False
        self.configure(**fields)

    def note_optimal(self) -> None:
        """Call straight after ``restore``, to spare the next solve from recomputing the values."""
        self._has_true_values = self._has_true_costs = True

    def expect_few_pivots(self, expected: bool) -> None:
        self.is_nearly_done = expected

    def forget_weights(self) -> None:
        self.weights_are_dual = None

    def refine_solves(self, wanted: bool) -> None:
        """Set whether solves with the factor take a step of iterative refinement."""
        self.factor.refining = wanted

    def write(self, field: int, values: Floats) -> None:
        """Set one field of every variable, from values for the columns and then the rows."""
        identity = self.backend.download(self.state[at.IDENTITY])
        self.state[field] = self.backend.upload(variables.by_slot(values, self.n, identity))
        self._has_true_values = self._has_true_costs = False

    def solve_for_rows(self, changes: Floats) -> Floats:
        """The change in the basic columns that changes the tight rows by ``changes``.

        This overwrites the working values.
        """
        self.write(at.VALUE, np.r_[np.zeros(self.n), changes])
        self.recompute_values()
        return self.solution(Status.INTERRUPTED).x

    def solve_for_columns(self, changes: Floats) -> Floats:
        """The change in the tight rows' duals that changes the basic prices by ``changes``.

        This overwrites the working costs.
        """
        self.write(at.COST, np.r_[changes, np.zeros(self.m)])
        self.recompute_reduced_costs()
        return self.solution(Status.INTERRUPTED).y

    def restore(self) -> None:
        """Remove all shifts of costs and bounds, and give the basis its true values."""
        if not self._has_true_costs:
            self.restore_costs()
        if not self._has_true_values:
            self.kernels.move_to_bounds(self.state, at.KEEP_SIDES, self.record)
            self.recompute_values()

    def restore_costs(self) -> None:
        self.state[at.COST] = self.state[at.TRUE_COST]
        self.recompute_reduced_costs()

    # The basis

    def set_basis(self, column_status: Statuses, row_status: Statuses, reason: str) -> None:
        """Load and factorise a basis, cut down to a nonsingular one if need be."""
        columns, rows = np.flatnonzero(column_status == BASIC), np.flatnonzero(row_status != BASIC)
        if columns.size == rows.size and self._load(column_status, row_status, reason):
            return
        lp, self.has_factor = self.scaled.lp, False
        kept_rows, kept_columns = self._independent_part(rows, columns)
        self.check_time()
        nonbasic = nonbasic_status(lp.lower, lp.upper)
        column_status, row_status = column_status.copy(), row_status.copy()
        dropped = np.delete(columns, kept_columns)
        column_status[dropped] = nonbasic[dropped]
        row_status[np.delete(rows, kept_rows)] = BASIC
        if not self._load(column_status, row_status, "repair"):
            self._load(nonbasic, np.full(self.m, BASIC), "repair")

    def inherit(self, state: Floats, pivots: int, weights_are_dual: bool | None) -> None:
        """Go on from another tableau's variables, with the factor that both share."""
        self.configure(pivots=pivots)
        self.has_factor = True
        survives, self.weights_are_dual = self._arrange(state), weights_are_dual
        if not survives:
            self.refactorize("resize")

    def go_back(self, state: Floats, weights_are_dual: bool | None) -> None:
        """Return to a saved state of the same problem, which has weights and no spare slots."""
        self._arrange(state)
        if self._factorize_for("restore"):
            self.weights_are_dual = weights_are_dual
        else:
            self.reload("repair")

    def revise(self, scaled: Scaled, bounds: bool, costs: bool) -> None:
        """Take new bounds, costs, and rows and columns at the end, within ``room``."""
        (m, n), start, upload = scaled.lp.matrix.shape, self.room[0], self.backend.upload
        self.scaled, old_m, old_n = scaled, self.m, self.n
        if m > old_m:
            self.state[:, old_m:m] = upload(variables.new_variables(old_m, m - old_m, -1))
        if n > old_n:
            new, lp = variables.new_variables(old_n, n - old_n, 1), scaled.lp
            new[at.MOVE] = np.abs(lp.upper[old_n:]) - np.abs(lp.lower[old_n:]).clip(0, 1e300)
            self.state[:, start + old_n : start + n] = upload(new)
        identity = self.backend.download(self.state[at.IDENTITY])
        self.state[at.TRUE] = upload(variables.true_fields(scaled.lp, identity))
        self._has_true_values &= not bounds
        self._has_true_costs &= not costs
        if (m, n) != (old_m, old_n):
            self.m, self.n = m, n
            self.configure(m=m, n=n)
            if not self._grow(old_m, old_n):
                self.refactorize("resize")

    def order(self) -> tuple[Integers, Integers]:
        """The rows and the columns, those of B first."""
        return self._order_of(self.backend.download(self.state[at.IDENTITY]), self.room[0])

    def _order_of(self, identity: Floats, start: int) -> tuple[Integers, Integers]:
        rows, columns = np.empty(self.m, np.int64), np.empty(self.n, np.int64)
        order_rows_and_columns(identity, start, rows, columns)
        return rows, columns

    def _arrange(self, state: Floats) -> bool:
        """Load a state without spare slots. False if the factor does not suit the new shape."""
        identity, state = np.ascontiguousarray(state[at.IDENTITY]), self.backend.upload(state)
        self.basic[...], self.nonbasic[...] = state[:, : self.m], state[:, self.m :]
        self.weights_are_dual = None
        self._has_true_values = self._has_true_costs = False
        return self._follow_state(identity)

    def _load(self, column_status: Statuses, row_status: Statuses, reason: str) -> bool:
        self._arrange(variables.lay_out(self.scaled.lp, column_status, row_status))
        return self._factorize_for(reason)

    def _factorize_for(self, reason: str) -> bool:
        self.factorizations[reason] += 1
        self.has_factor = False  # it stays so if a limit or Ctrl-C ends the factorisation
        self.has_factor = self._factorize()
        return self.has_factor

    def refactorize(self, reason: str, recompute: bool = True) -> bool:
        """Factorise afresh. False if B was singular; the repair then resets all working values."""
        if not (is_nonsingular := self._factorize_for(reason)):
            self.reload("repair")
        elif recompute:
            self.recompute_values()
            self.recompute_reduced_costs()
        return is_nonsingular

    def reload(self, reason: str) -> None:
        """Rebuild everything from the variables' statuses alone."""
        reached = self.solution(Status.NUMERICAL_ERROR)
        self.set_basis(reached.column_status, reached.row_status, reason)

    def solution(self, status: Status, ray: Floats | None = None) -> Solution:
        return variables.read_solution(self.backend.download(self.state), self.step, status, ray)

    @abstractmethod
    def _follow_state(self, identity: Floats) -> bool:
        """Load the matrix for these variables. False if the factor cannot carry over."""

    @abstractmethod
    def _grow(self, old_m: int, old_n: int) -> bool:
        """Load the new rows and columns, with their weights. False as for ``_follow_state``."""

    @abstractmethod
    def _factorize(self) -> bool:
        """Factorise B. Returns False if it is singular."""

    @abstractmethod
    def _independent_part(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        """The positions, among these rows and columns, of a large nonsingular submatrix."""

    # Values from scratch

    @abstractmethod
    def recompute_values(self) -> None:
        """``x_C = B^-1 (s_T - A[T,N] x_N)`` and ``s_R = A[R,:] x``, refined."""

    @abstractmethod
    def recompute_reduced_costs(self) -> None:
        """``y = B^-T (c_C + A[R,C]' c_R)`` and ``d_N = c_N + A[R,N]' c_R - A[T,N]' y``, refined."""

    @abstractmethod
    def prepare_weights(self, dual: bool) -> None:
        """Set steepest-edge weights: squared norms of the inverse's rows (dual) or columns."""

    # Pivots

    @abstractmethod
    def stepwise(self) -> Pivots:
        """The operations of a pivot, to be called from Python."""

    def run(self, method: int, most: int, trust: int) -> Run:
        """Make up to ``most`` pivots, running the drivers uncompiled."""
        pivots = dual_pivots if method == DUAL else primal_pivots
        return pivots(self.stepwise(), self.step, most, trust, self.negligible_step)

    @abstractmethod
    def pivot_work(self) -> int:
        """A rough upper bound on the matrix entries that one pivot reads."""

    def shortest_run(self) -> int:
        """The fewest pivots worth queueing before a wait for the device, however slow they are."""
        return 1

    @abstractmethod
    def last_pivot_work(self) -> float:
        """The estimated work of the last pivot, in the units of ``rlugpu._simplex.work``."""

    def reject_pivot(self, slot: int) -> None:
        """Keep pricing away from a variable whose pivot cannot be trusted."""
        self.state[at.WEIGHT, slot] = 1e30
        self.reset_pricing()

    def reset_pricing(self) -> None:  # noqa: B027
        """Drop the cached pricing results, after a change that was not a pivot."""

    def zero_reduced_cost(self) -> None:
        """Finish an unblocked dual push: the variable stays basic, with zero reduced cost."""
        reduced_costs, q = self.state[at.REDUCED_COST], self.step.leaving
        self.nonbasic[at.REDUCED_COST] += reduced_costs[q] * self.row[at.ALPHA, : self.n]
        reduced_costs[q] = 0.0

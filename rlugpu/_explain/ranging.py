"""How far each cost and each bound can move, alone, while the basis stays optimal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from rlugpu._backend.cpu import CPU
from rlugpu._errors import InputError, InputIndexError
from rlugpu._exact.refinement import added as added
from rlugpu._explain.ranging_solves import AccurateSolver
from rlugpu._explain.tables import table
from rlugpu._explain.verify import verify
from rlugpu._lp.basis import check_shape
from rlugpu._lp.minimization import FREE, Minimization, stacked_bounds, with_stacked_bounds
from rlugpu._lp.problem import Problem, check_problem, names_or_defaults
from rlugpu._lp.result import Result, Status
from rlugpu._presolve.scaling import scale, with_scales
from rlugpu._presolve.working_bounds import working_problem
from rlugpu._simplex.engine import tableau_on_the_cpu
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import Floats, Integers

_SMALL = 1e-6  # a rate or a gap below this fraction of the largest may have few correct digits
_ROUND_OFF = 1e-12  # a rate below this fraction of the largest is tested for being zero
_WAYS = np.array([[-1.0], [1.0]])
Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Ranging:
    """Each array has a ``(least, most)`` pair for each column or row.

    The two bounds of a tight equation, or of a nonbasic fixed column, move together.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    row_names: Sequence[str] = field(repr=False)
    column_names: Sequence[str] = field(repr=False)

    def column(self, which: int | str) -> dict[str, Range]:
        """The ranges of a column's cost, lower bound and upper bound."""
        j = _index(which, self.column_names, "column")
        return {name: tuple(getattr(self, name)[j].tolist()) for name in ("cost", "lower", "upper")}

    def row(self, which: int | str) -> dict[str, Range]:
        """The ranges of a row's lower bound and upper bound."""
        i = _index(which, self.row_names, "row")
        lower, upper = self.row_lower[i].tolist(), self.row_upper[i].tolist()
        return {"lower": tuple(lower), "upper": tuple(upper)}

    def __str__(self) -> str:
        bounds = ["lower from", "to", "upper from", "to"]
        head = ["column", "cost from", "to", *bounds]
        columns = _tabulated(head, self.column_names, self.cost, self.lower, self.upper)
        rows = _tabulated(["row", *bounds], self.row_names, self.row_lower, self.row_upper)
        return f"{columns}\n\n{rows}"


def _tabulated(head: list[str], names: Sequence[str], *ranges: Floats) -> str:
    return table([head, *zip(names, *np.hstack(ranges).T.tolist(), strict=True)])


def ranging(problem: Problem, result: Result) -> Ranging:
    """The ranges for an optimal result of this problem."""
    check_problem(problem)
    check_shape(result.basis, problem.shape)
    if result.status != Status.OPTIMAL:
        raise InputError(f"ranging needs an optimal result, not one that is {result.status}")
    if not (check := verify(problem, result, primal_tolerance=1e-2, dual_tolerance=1e-2)):
        raise InputError(f"the result is not optimal for this problem: {check.message}")
    lp = problem._minimization()
    with CPU.activate(), np.errstate(all="ignore"):
        lp = lp._replace(matrix=lp.matrix.on(CPU))
        working = working_problem(lp, result.basis)[0]
        # A variable may rest at zero between two far bounds, where the tableau must leave it.
        is_free = np.r_[result.basis.column_status, result.basis.row_status] == FREE
        sides = np.where(is_free, _WAYS * np.inf, stacked_bounds(working))
        scaled = scale(with_stacked_bounds(working, sides))
        tableau = tableau_on_the_cpu(scaled)
        tableau.set_basis(result.basis.column_status, result.basis.row_status, "start")
        tableau.refine_solves(True)
        tableau.restore()
        scaled = with_scales(lp, *scaled[1:])  # with the true bounds: huge ones limit ranges too
        ranger = _Ranger(tableau, scaled.lp)
        ends = np.r_[ranger.cost_ranges(), ranger.bound_ranges()].T
    columns, rows = np.split(ends, [tableau.n])
    cost = columns[:, :2] / (scaled.column_scale[:, None] * scaled.cost_scale)
    lower, upper = np.hsplit(columns[:, 2:] * scaled.column_scale[:, None], 2)
    row_lower, row_upper = np.hsplit(rows[:, 2:] / scaled.row_scale[:, None], 2)
    cost = 0.0 - cost[:, ::-1] if problem.maximize else cost
    return Ranging(cost, lower, upper, row_lower, row_upper, *names_or_defaults(problem))


def _index(which: int | str, names: Sequence[str], kind: str) -> int:
    if isinstance(which, str):
        if which not in names:
            raise InputError(f"no {kind} is named {which!r}")
        return names.index(which)
    if isinstance(which, Integral) and not -len(names) <= which < len(names):
        raise InputIndexError(f"there is no {kind} {which}: the problem has {len(names)}")
    return which


class _Ranger:
    """The ratio tests, in scaled units. Vectors hold the columns and then the rows.

    A *room* says how far each value or reduced cost may fall, and rise, in a high and a low part.
    """

    def __init__(self, tableau: Tableau, lp: Minimization) -> None:
        self._tableau, self._lp, self._solver = tableau, lp, AccurateSolver(tableau)
        identity = tableau.state[at.IDENTITY].astype(np.int64)
        self._variables = np.where(identity > 0, identity, tableau.n - identity) - 1  # by slot
        self._slots = np.argsort(self._variables)
        self._move, self._value = tableau.state[[at.MOVE, at.VALUE]][:, self._slots]
        self._is_basic = self._slots < tableau.m
        entries = np.abs(self._solver.matrix.data)
        self._is_wide = entries[entries > 0].min(initial=np.inf) < _SMALL * entries.max(initial=0)

    def cost_ranges(self) -> Floats:
        """A basic cost changes the reduced costs by its row of the tableau."""
        tableau, (lower, upper) = self._tableau, stacked_bounds(self._lp)
        costs, others = np.r_[self._lp.cost, np.zeros(tableau.m)], self._variables[tableau.m :]
        duals, movable = self._solver.reduced_costs(costs), ~self._is_basic & (lower < upper)
        is_limited = movable & (np.outer([1, -1], self._move) >= 0)
        room = _room(np.array([duals, -duals]) * (self._move != 0), is_limited)
        ranges, room = (costs + _WAYS * room[:, 0]) + _WAYS * room[:, 1], room.take(others, 2)
        for j in np.flatnonzero(self._is_basic[: tableau.n]).tolist():
            tableau.configure(leaving=self._slots.item(j), passed=0)
            tableau.stepwise().compute_row(at.ALPHA_ONLY)
            rates = tableau.row[at.ALPHA, : tableau.n]
            ranges[:, j] = self._range(costs[j], rates, room, j, others)
        return ranges

    def bound_ranges(self) -> Floats:
        """An inactive bound's range ends at the value, and an active one's by a ratio test."""
        tableau, (lower, upper), move = self._tableau, stacked_bounds(self._lp), self._move
        values, others = self._solver.values(self._value), self._variables[: tableau.m]
        value, gaps = values[0], [added(values, -lower), added(-values, upper)]
        room = _room(np.array(gaps), np.isfinite([lower, upper])).take(others, 2)
        ranges = np.array([value - np.inf, value, value, value + np.inf])
        for v in np.flatnonzero(~self._is_basic & ((move != 0) | (lower == upper))).tolist():
            tableau.configure(entering=int(self._slots[v] - tableau.m), passed=0)
            tableau.stepwise().compute_column(at.ALPHA_ONLY)
            rates = tableau.column[at.ALPHA, : tableau.m]
            least, most = self._range(value[v], rates, room, v, others)
            if move[v] >= 0:
                ranges[:2, v] = least, min(most, upper[v]) if move[v] else most
            if move[v] <= 0:
                ranges[2:, v] = max(least, lower[v]) if move[v] else least, most
        return ranges

    def _range(self, value: float, rates: Floats, room: Floats, v: int, others: Integers) -> Range:
        """How far v's cost (if it is basic) or bound can go from ``value`` while there is room.

        The float64 ``rates`` will do unless a small one sets an end, or an end cancels ``value``.
        """
        solver, is_cost, vector = self._solver, self._is_basic.item(v), np.zeros(self._value.size)
        if not self._is_wide:
            ends = _plain_range(value, rates, room)
            if ends is None:  # most small rates are round-off, and the equations hold without them
                rates = rates * (np.abs(rates) > _ROUND_OFF * np.abs(rates).max(initial=1.0))
                vector[others], vector[v] = rates, -1.0 if is_cost else 1.0
                if solver.is_solution(vector, is_cost):
                    ends = _plain_range(value, rates, room)
            if ends and _SMALL * abs(value) <= max(min(map(abs, ends)), 1.0):
                return ends
        vector[others], vector[v] = 0.0, 1.0
        accurate = solver.reduced_costs(vector) if is_cost else solver.values(vector)
        return _accurate_range(value, accurate[:, others], room)


def _room(gaps: Floats, is_limited: NDArray[np.bool_]) -> Floats:
    """Gaps by side and part as a room: none if they are negative, and endless without a limit."""
    return np.where(is_limited[:, None], np.where(gaps[:, :1] > 0, gaps, 0.0), [[np.inf], [0.0]])


def _steps(rates: Floats, room: Floats) -> tuple[Integers, Floats]:
    """The variables that move, and how long a step down, and one up, uses up the room of each."""
    moving = (rates != 0).nonzero()[0]
    own, gaps = rates[moving], room.take(moving, axis=2)[:, 0]
    return moving, np.where(own > 0, gaps, gaps[::-1]) / np.abs(own)


def _plain_range(value: float, rates: Floats, room: Floats) -> Range | None:
    """The ratio test in float64, or None if a small rate sets an end."""
    moving, steps = _steps(rates, room)
    if not moving.size:
        return -np.inf, np.inf
    sizes, (down, up) = np.abs(rates[moving]), steps.argmin(axis=1).tolist()
    small, shortest = _SMALL * max(sizes.max(), 1.0), [steps.item(0, down), steps.item(1, up)]
    if min(sizes[down], sizes[up]) <= small:  # a larger rate may give the same step
        among_larger = steps.compress(sizes > small, axis=1).min(axis=1, initial=np.inf)
        if among_larger.tolist() != shortest:
            return None
    return value - shortest[0], value + shortest[1]


def _accurate_range(value: float, rates: Floats, room: Floats) -> Range:
    """The ratio test in twice the precision, since a step back from 1e15 may end near 1."""
    (moving, steps), ends = _steps(rates[0], room), [-np.inf, np.inf]
    for side, way in enumerate((-1, 1)):
        if (shortest := steps[side].min(initial=np.inf)) == 0.0:
            ends[side] = value
        elif shortest < np.inf:
            exact = (
                _whole(room[side if rates[0, k] > 0 else 1 - side, :, k]) / abs(_whole(rates[:, k]))
                for k in moving[steps[side] <= shortest * (1 + 1e-14)]
            )
            ends[side] = float(Fraction(value) + way * min(exact))
    return ends[0], ends[1]


def _whole(parts: Floats) -> Fraction:
    return Fraction(parts[0]) + Fraction(parts[1])

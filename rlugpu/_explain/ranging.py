"""How far each cost and each bound can move, alone, while the basis stays optimal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._errors import InputError
from rlugpu._explain.tables import table
from rlugpu._explain.verify import verify
from rlugpu._lp.basis import check_shape
from rlugpu._lp.problem import Problem, check_problem, names_or_defaults
from rlugpu._lp.result import Result, Status
from rlugpu._presolve.scaling import scale, with_scales
from rlugpu._presolve.working_bounds import working_problem
from rlugpu._simplex.engine import tableau_on_the_cpu
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import by_variable, true_fields
from rlugpu_kernels import layout as at
from rlugpu_kernels.layout import Floats

_NEGLIGIBLE = 1e-9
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
    with CPU.activate():
        lp = lp._replace(matrix=lp.matrix.on(CPU))
        scaled = scale(working_problem(lp, result.basis)[0])
        tableau = tableau_on_the_cpu(scaled)
        tableau.set_basis(result.basis.column_status, result.basis.row_status, "start")
        tableau.refine_solves(True)
        tableau.restore()
        identity = tableau.state[at.IDENTITY]  # load the true bounds: huge ones limit ranges too
        tableau.state[at.WORKING] = true_fields(with_scales(lp, *scaled[1:]).lp, identity)
        by_slot = [*_cost_ranges(tableau), *_bound_ranges(tableau)]
    identity = tableau.state[at.IDENTITY]
    columns, rows = zip(*(by_variable(ends, identity) for ends in by_slot), strict=True)
    cost = np.column_stack(columns[:2]) / (scaled.column_scale[:, None] * scaled.cost_scale)
    lower, upper = np.hsplit(np.column_stack(columns[2:]) * scaled.column_scale[:, None], 2)
    row_lower, row_upper = np.hsplit(np.column_stack(rows[2:]) / scaled.row_scale[:, None], 2)
    cost = 0.0 - cost[:, ::-1] if problem.maximize else cost
    return Ranging(cost, lower, upper, row_lower, row_upper, *names_or_defaults(problem))


def _index(which: int | str, names: Sequence[str], kind: str) -> int:
    if isinstance(which, str) and which not in names:
        raise InputError(f"no {kind} is named {which!r}")
    return names.index(which) if isinstance(which, str) else which


def _leeway(rates: Floats, below: Floats, above: Floats) -> Range:
    """The least and the greatest t with ``-below <= t * rates <= above``."""
    moving = np.flatnonzero(np.abs(rates) > _NEGLIGIBLE)
    ends = np.array([-below[moving], above[moving]]) / rates[moving]
    return ends.min(axis=0).max(initial=-np.inf), ends.max(axis=0).min(initial=np.inf)


def _cost_ranges(tableau: Tableau) -> Floats:
    """Cost ranges by slot. A basic cost changes the reduced costs by its row of the tableau."""
    own, m = tableau.nonbasic, tableau.m
    movable, room = own[at.LOWER] < own[at.UPPER], np.abs(own[at.REDUCED_COST])
    below, above = (np.where(movable & (way * own[at.MOVE] >= 0), room, np.inf) for way in (1, -1))
    changes = np.zeros((2, m + tableau.n))
    changes[:, m:] = -below, above
    for q in np.flatnonzero(tableau.basic[at.IDENTITY] > 0):
        tableau.configure(leaving=int(q), passed=0)
        tableau.stepwise().compute_row(at.ALPHA_ONLY)
        changes[:, q] = _leeway(tableau.row[at.ALPHA, : tableau.n], below, above)
    return tableau.state[at.COST] + changes


def _bound_ranges(tableau: Tableau) -> Floats:
    """Bound ranges by slot. An inactive one ends at the value, an active one by a ratio test."""
    lower, upper, value, move = tableau.state[[at.LOWER, at.UPPER, at.VALUE, at.MOVE]]
    m, ranges = tableau.m, np.array([value - np.inf, value, value, value + np.inf])
    below, above = (value - lower)[:m].clip(min=0), (upper - value)[:m].clip(min=0)
    for k in m + np.flatnonzero((move != 0)[m:] | (lower == upper)[m:]):
        tableau.configure(entering=int(k - m), passed=0)
        tableau.stepwise().compute_column(at.ALPHA_ONLY)
        least, most = value[k] + np.array(_leeway(tableau.column[at.ALPHA, :m], below, above))
        if move[k] >= 0:
            ranges[:2, k] = least, min(most, upper[k]) if move[k] else most
        if move[k] <= 0:
            ranges[2:, k] = max(least, lower[k]) if move[k] else least, most
    return ranges

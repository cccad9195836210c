"""An irreducible infeasible set, by a deletion filter that Farkas rays speed up."""

from dataclasses import dataclass, field
from typing import Unpack, cast

import numpy as np
from numpy.typing import NDArray

from rlugpu._api.solve import solve
from rlugpu._backend.cpu import CPU
from rlugpu._backend.devices import to_host
from rlugpu._certify.noise import crossed_beyond_noise
from rlugpu._explain.tables import table
from rlugpu._lp import unrounded
from rlugpu._lp.basis import Basis
from rlugpu._lp.matrix import values_and_magnitudes
from rlugpu._lp.minimization import BASIC, Start, stacked_bounds
from rlugpu._lp.options import DEFAULT_TOLERANCE, Options, SolveOptions
from rlugpu._lp.problem import Checked, Problem, check_problem, names_or_defaults
from rlugpu._lp.result import STOPS, Result, Status
from rlugpu._model.model import Model
from rlugpu._presolve.scaling import scale
from rlugpu._simplex.engine import tableau_on_the_cpu
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu_kernels.layout import RAY_ROUNDING, Integers

Members = NDArray[np.bool_]  # which bounds are in the set: [lower or upper, columns and then rows]
_NO_BOUNDS = np.array([[-np.inf], [np.inf]])
_PLAINLY = 1e-7  # a weight of this relative size in a ray is not round-off
_MAIN_SIMPLEX = SolveOptions(basis=None, start="auto", method="auto", pricing="auto", subspace=None)
_SIDES = {(True, False): "lower", (False, True): "upper", (True, True): "both"}


@dataclass(frozen=True, eq=False)
class IIS:
    """Why a problem has no optimum. ``status`` is the problem's.

    If infeasible, ``rows`` and ``bounds`` map the members' names to "lower", "upper" or "both",
    and ``problem`` holds them alone. If unbounded, ``runaway`` maps the columns that run away to
    their rates. ``irreducible`` is false if a limit, Ctrl-C or rounding left a member untested.
    """

    status: Status
    rows: dict[str, str] = field(default_factory=dict)
    bounds: dict[str, str] = field(default_factory=dict)
    runaway: dict[str, float] = field(default_factory=dict)
    irreducible: bool = False
    problem: Problem | None = field(default=None, repr=False)
    row_indices: Integers = field(default_factory=lambda: np.arange(0), repr=False)
    column_indices: Integers = field(default_factory=lambda: np.arange(0), repr=False)

    def __str__(self) -> str:
        if self.status == Status.UNBOUNDED:
            lines = table([("column", "rate"), *self.runaway.items()])
            return f"unbounded: these columns can move together without end\n{lines}"
        if (own := self.problem) is None:
            finding = "no conflict" if self.status == Status.OPTIMAL else "no verdict"
            return f"{self.status}: {finding}"
        rows, columns = names_or_defaults(own)
        sides = zip(rows, own.row_lower, own.row_upper, strict=True)
        members = [(name, "row", *ends) for name, *ends in sides]
        bounds = zip(columns, own.lower, own.upper, strict=True)
        members += [(name, "bound", *ends) for name, *ends in bounds if name in self.bounds]
        claim = "without any one, the rest can" if self.irreducible else "some may be needless"
        lines = table([("name", "kind", "at least", "at most"), *members])
        return f"infeasible: these cannot all hold; {claim}\n{lines}"


def iis(problem: Problem, **options: Unpack[SolveOptions]) -> IIS:
    """Explain an infeasible or an unbounded problem.

    The options are those of ``solve``, and its limits hold for the whole search.
    """
    check_problem(problem)
    monitor = Monitor(Options.from_keywords(options))
    result = solve(problem, **options)
    monitor.counts.iterations = result.iterations
    if result.status == Status.UNBOUNDED:
        rates = zip(names_or_defaults(problem)[1], to_host(result.ray).tolist(), strict=True)
        return IIS(result.status, runaway={name: rate for name, rate in rates if rate})
    if result.status != Status.INFEASIBLE:
        return IIS(result.status)
    search = None
    try:
        search = _Filter(problem, result, monitor, options)
        irreducible = search.run()
        return _described(problem, search.members, irreducible)
    except KeyboardInterrupt:
        members = search.members if search else _members_of(problem, result)
        return _described(problem, members, irreducible=False)


def _members_of(problem: Problem, proof: Result) -> Members:
    """The bounds of all the columns, and of the rows that the proof uses."""
    members = _bounds(problem) != _NO_BOUNDS
    is_used = np.array(to_host(proof.ray) if proof.exact is None else proof.exact.ray, bool)
    if is_used.any():  # else some bounds cross
        members[:, problem.shape[1] :] &= is_used
    return members


def _bounds(problem: Problem) -> np.ndarray:
    """As ``stacked_bounds``, but with the fractions that the problem was given, if any."""
    bounds, n = stacked_bounds(problem._minimization()), problem.shape[1]
    if problem._unrounded:
        bounds = bounds.astype(object)
    for (argument, i, j), value in problem._unrounded.items():
        if argument.endswith(("lower", "upper")):
            bounds[int("upper" in argument), n + i if "row" in argument else j] = value
    return bounds


def _subproblem(problem: Problem, members: Members, rows: Integers, columns: Integers) -> Problem:
    """The feasibility problem on these rows and columns, with only the members' bounds."""
    (row_names, column_names), n = names_or_defaults(problem), problem.shape[1]
    bounds = np.where(members, _bounds(problem), _NO_BOUNDS)
    part = Problem(
        np.zeros(columns.size),
        Checked(problem._matrix.on(CPU).take(rows, columns)),
        row_lower=bounds[0, n + rows],
        row_upper=bounds[1, n + rows],
        lower=bounds[0, columns],
        upper=bounds[1, columns],
        row_names=[row_names[i] for i in rows.tolist()],
        column_names=[column_names[j] for j in columns.tolist()],
        name=problem.name,
    )
    entries = {key: value for key, value in problem._unrounded.items() if key[0] == "A"}
    return part._with(_unrounded=part._unrounded | unrounded.taken(entries, rows, columns))


class _Filter:
    """The deletion filter, within the monitor's limits. ``members`` is always proved infeasible."""

    def __init__(
        self, problem: Problem, proof: Result, monitor: Monitor, options: SolveOptions
    ) -> None:
        self._problem, self._monitor, self._n = problem, monitor, problem.shape[1]
        self._matrix, self._ray = problem._matrix.on(CPU), to_host(proof.ray)
        self._tolerance = options.get("primal_tolerance", DEFAULT_TOLERANCE)
        self._is_exact, self._bounds = proof.exact is not None, _bounds(problem)
        self.members = _members_of(problem, proof)
        self._rows = np.flatnonzero(self.members[:, self._n :].any(axis=0))
        self._part = _subproblem(problem, self.members, self._rows, np.arange(self._n))
        self._model = Model(self._part, **options | _MAIN_SIMPLEX)
        self._basis = Basis(proof.basis.column_status, proof.basis.row_status[self._rows])

    def run(self) -> bool:
        """Try to drop each member in turn. True if every test reached a definite status."""
        if self._narrow_to_crossed_bounds():
            return True
        try:
            self._narrow_to_the_ray()
            certain, needed = True, self._needed()
            for side, v in np.argwhere(self.members.T)[::-1, ::-1]:  # rows first
                if self.members[side, v] and not needed[side, v]:
                    trial = self.members.copy()
                    trial[side, v] = False
                    status = self._adopt_if_infeasible(trial)
                    if status == Status.INFEASIBLE:
                        self._narrow_to_the_ray()
                    certain &= status in (Status.OPTIMAL, Status.INFEASIBLE)
                    needed = needed if needed.any() else self._needed()
        except Stop:
            return False
        return certain

    def _needed(self) -> Members:
        """The members that the ray plainly uses, if no other ray is possible, and else none.

        The nonbasic variables of a basis are independent. So if just one basic variable has a
        member, the set has only one ray, and needs all that this uses (after Gleeson and Ryan).
        """
        is_member = np.logical_or(*self.members[:, np.r_[: self._n, self._n + self._rows]])
        start = Start(self._basis.column_status, self._basis.row_status)
        if np.count_nonzero(is_member[np.concatenate(start) == BASIC]) <= 1:
            with CPU.activate():  # a singular basis proves nothing, so load it, with any repair
                scaled = scale(self._part._minimization())
                tableau = tableau_on_the_cpu(scaled, self._monitor.limits)
                tableau.set_basis(*start, "start")
                start = tableau.solution(Status.INFEASIBLE).start
        if np.count_nonzero(is_member[np.concatenate(start) == BASIC]) > 1:
            return np.zeros_like(self.members)
        needed, shares = self._used(_PLAINLY), np.abs(self._ray) * self._matrix.norms
        needed[:, self._n :] &= shares >= _PLAINLY * shares.max(initial=0.0)
        return needed

    def _used(self, least: float) -> Members:
        """The members in the last Farkas ray, but for prices under ``least`` of their terms."""
        prices, sizes = values_and_magnitudes(self._matrix.T, self._ray)
        weights = np.r_[-prices * (np.abs(prices) > least * sizes), self._ray]
        return self.members & [weights > 0, weights < 0]

    def _narrow_to_crossed_bounds(self) -> bool:
        lower, upper = self._bounds
        alone = np.array([lower == np.inf, upper == -np.inf])
        beyond_noise = crossed_beyond_noise(self._problem._minimization(), self._tolerance)
        is_crossed = lower > upper if self._is_exact else beyond_noise
        crossed = alone if alone.any() else np.array([is_crossed] * 2)
        if crossed.any():
            v = crossed.any(axis=0).argmax()
            self.members = crossed & (np.arange(lower.size) == v)
        return bool(crossed.any())

    def _narrow_to_the_ray(self) -> None:
        """Drop the members that the last Farkas ray does not use, if the rest stay infeasible."""
        used = self._used(RAY_ROUNDING)
        if used.sum() < self.members.sum():
            self._adopt_if_infeasible(used)

    def _adopt_if_infeasible(self, trial: Members) -> Status:
        self._monitor.limits.check_time()
        bounds = np.where(trial, self._bounds, _NO_BOUNDS)
        self._model.set_bounds(slice(None), *bounds[:, : self._n])
        self._model.set_row_bounds(slice(None), *bounds[:, self._n + self._rows])
        result = self._model.solve(**cast(SolveOptions, self._monitor.limits_left()))
        self._monitor.counts.iterations += result.iterations
        if result.status in STOPS:
            raise Stop(result.status)
        self._basis = result.basis
        if result.status == Status.INFEASIBLE:
            self.members, self._ray = trial, np.zeros(self._ray.size)
            self._ray[self._rows] = result.ray
        return result.status


def _described(problem: Problem, members: Members, irreducible: bool) -> IIS:
    (row_names, column_names), n = names_or_defaults(problem), problem.shape[1]
    columns, rows = (np.flatnonzero(part.any(axis=0)) for part in np.hsplit(members, [n]))
    in_the_rows = problem._matrix.on(CPU).take(rows, np.arange(n)).T.counts > 0
    used = np.union1d(columns, np.flatnonzero(in_the_rows))
    return IIS(
        Status.INFEASIBLE,
        rows={row_names[i]: _SIDES[tuple(members[:, n + i])] for i in rows.tolist()},
        bounds={column_names[j]: _SIDES[tuple(members[:, j])] for j in columns.tolist()},
        irreducible=irreducible,
        problem=_subproblem(problem, members, rows, used),
        row_indices=rows,
        column_indices=columns,
    )

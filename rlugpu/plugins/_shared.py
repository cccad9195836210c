"""What the plug-ins share: checking an import, a matrix by rows, warm starts and stopped solves."""

import importlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import scipy.sparse

from rlugpu._api.interruption import solve_unless_interrupted
from rlugpu._certify.noise import noise_of_bounds
from rlugpu._lp.basis import Basis, BasisStatus
from rlugpu._lp.minimization import stacked_bounds
from rlugpu._lp.options import DEFAULT_TOLERANCE, Options, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import CERTIFIED_STATUSES, Result
from rlugpu.plugins._rounding import RowErrors, unless_rounding

Bound = float | None  # None is infinite
Foreign = Any  # an object of a modelling layer, whose package mypy treats as untyped
Keys = Sequence[Hashable]  # a layer's own identifiers for the rows, or the columns
Keywords = dict[str, Any]  # options or state that pass through a layer unchecked


def require(package: str) -> None:
    try:
        importlib.import_module(package)
    except ModuleNotFoundError as error:
        remedy = f'in rlugpu\'s folder run pip install ".[{package}]"'
        raise ModuleNotFoundError(f"{error}; {remedy}", name=error.name) from error


def stopped_outside(problem: Problem, result: Result, options: Keywords) -> bool:
    """Whether a solve ended without a verdict, at a point that breaks a constraint or a bound."""
    if result.status in CERTIFIED_STATUSES:
        return False
    lp, tolerance = problem._minimization(), options.get("primal_tolerance", DEFAULT_TOLERANCE)
    with np.errstate(all="ignore"):  # the values of an unfinished solve may have overflowed
        values = np.r_[result.x, lp.matrix.times(result.x)]
        room = np.array([[-2], [2]]) * noise_of_bounds(lp, tolerance)  # noise is half the tolerance
        lower, upper = stacked_bounds(lp) + room
        return not np.all(np.isfinite(values) & (lower <= values) & (values <= upper))


@dataclass
class Rows:
    """Builds a sparse matrix and its row bounds, a row at a time."""

    lower: list[Bound] = field(default_factory=list)
    upper: list[Bound] = field(default_factory=list)
    _starts: list[int] = field(default_factory=lambda: [0])
    _columns: list[int] = field(default_factory=list)
    _entries: list[float] = field(default_factory=list)

    def add(
        self, columns: Iterable[int], entries: Iterable[float], lower: Bound, upper: Bound
    ) -> None:
        self._columns += columns
        self._entries += entries
        self._starts.append(len(self._columns))
        self.lower.append(lower)
        self.upper.append(upper)

    def matrix(self, n: int) -> scipy.sparse.csr_array:
        parts = np.array(self._entries, float), np.array(self._columns, np.int64), self._starts
        return scipy.sparse.csr_array(parts, shape=(len(self.lower), n))


@dataclass
class Memory:
    """The last solve's basis, for a warm start: the statuses, by the layer's own keys."""

    _rows: dict[Hashable, int] = field(default_factory=dict)
    _columns: dict[Hashable, int] = field(default_factory=dict)

    def solve(
        self,
        problem: Problem,
        rows: Keys,
        columns: Keys,
        options: Keywords,
        row_errors: RowErrors | None = None,
    ) -> Result:
        """Solve, from the last basis if it has most of the columns and no start is asked for."""
        is_auto = Options(start=options.get("start")).start_kind == "auto"
        if is_auto and 2 * sum(key in self._columns for key in columns) > len(columns):
            column_status = [self._columns.get(key, BasisStatus.LOWER) for key in columns]
            row_status = [self._rows.get(key, BasisStatus.BASIC) for key in rows]
            options = {"basis": Basis(column_status, row_status)} | options
        result = solve_unless_interrupted(problem, **options)
        result = unless_rounding(result, lambda: problem, cast(SolveOptions, options), row_errors)
        self._rows = dict(zip(rows, result.basis.row_status.tolist(), strict=True))
        self._columns = dict(zip(columns, result.basis.column_status.tolist(), strict=True))
        return result

"""The numbers as they were given: floats, and rationals in the places where floats are not enough.

Signs are found in floating point wherever a bound on the error allows, and else exactly.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import CheckTime, no_limit
from rlugpu._exact import numbers
from rlugpu._exact.numbers import Number, Sparse, rational, signed
from rlugpu._lp.arrays import with_infinities
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization, stacked_bounds
from rlugpu._lp.problem import Problem
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._lp.unrounded import OFFSET
from rlugpu_kernels.layout import MAGNITUDES, Floats, Integers

_ULP = 2.0**-52
_UNDERFLOW = 1e-300  # exceeds what any one factor or term loses to underflow
_BLOCK_ENTRIES = 1_000_000


class ExactVector(NamedTuple):
    """A vector of floats, and the exact values of those entries that may have been rounded."""

    floats: Floats
    unrounded: Sparse

    @classmethod
    def of(cls, values: Sparse, size: int) -> "ExactVector":
        return cls(np.zeros(size), {}).changed(values)

    def changed(self, values: Sparse) -> "ExactVector":
        floats, nearest = self.floats.copy(), [numbers.rounded(v) for v in values.values()]
        floats[list(values)] = np.clip(nearest, -numbers.LARGEST, numbers.LARGEST)
        return ExactVector(floats, self.unrounded | values)

    def at(self, k: int) -> Number:
        return self.unrounded[k] if k in self.unrounded else rational(self.floats.item(k))

    def is_finite(self, k: int) -> bool:
        return abs(self.floats.item(k)) < np.inf

    def bound(self, k: int) -> Number | None:
        """As ``at``, but None for an infinity."""
        return self.at(k) if self.is_finite(k) else None

    def part(self, first: int, last: int) -> "ExactVector":
        own = {k - first: value for k, value in self.unrounded.items() if first <= k < last}
        return ExactVector(self.floats[first:last], own)

    def dot(self, x: Sparse) -> Number:
        vector = numbers.SharedDenominators(list(x.values()), no_limit)
        return vector.dot(dict(enumerate(map(self.at, x))))

    def minus(self, other: "ExactVector") -> Floats:
        """The difference, with exact signs. Rounding is monotone, so only ties need rationals."""
        difference = self.floats - other.floats
        for k in self.unrounded.keys() | other.unrounded.keys():
            if difference[k] == 0:
                difference[k] = signed(self.at(k) - other.at(k))
        return difference


class ExactMatrix:
    """A matrix of floats, with ``unrounded[i][j]`` for each entry that may have been rounded."""

    def __init__(self, floats: Matrix, unrounded: dict[int, Sparse], check_time: CheckTime) -> None:
        self.floats, self.unrounded, self.check_time = floats, unrounded, check_time

    @cached_property
    def T(self) -> "ExactMatrix":
        by_column = defaultdict[int, Sparse](dict)
        for i, row in self.unrounded.items():
            for j, entry in row.items():
                by_column[j][i] = entry
        return ExactMatrix(self.floats.T, dict(by_column), self.check_time)

    def block(self, rows: Integers, columns: Integers) -> Iterator[Sparse]:
        """Yield the nonzeros of each row of a submatrix, keyed by position in ``columns``."""
        places = {j: k for k, j in enumerate(columns.tolist())}
        width = columns.size
        if isinstance(self.floats, SparseMatrix):
            width = min(width, self.floats.nonzeros // max(self.floats.shape[0], 1))
        height = _BLOCK_ENTRIES // (width + 1) + 1
        for first in range(0, rows.size, height):
            part = self.floats.take(some := rows[first : first + height], columns)
            starts, indices, entries = (array.tolist() for array in part.by_rows())
            for i, start, end in zip(some.tolist(), starts, starts[1:], strict=False):
                self.check_time()
                pairs = zip(indices[start:end], entries[start:end], strict=True)
                row = {k: rational(a) for k, a in pairs if a}
                exact = self.unrounded.get(i, {})
                yield row | {places[j]: a for j, a in exact.items() if j in places}

    def times(self, x: Sparse, rows: Integers) -> list[Number]:
        if not rows.size:
            return []
        columns = sorted(j for j, value in x.items() if value)
        vector = numbers.SharedDenominators([x[j] for j in columns], self.check_time)
        return [vector.dot(row) for row in self.block(rows, np.array(columns, np.int64))]

    def excess(self, x: Sparse, sides: list[ExactVector], known: Sparse) -> Floats:
        """``A x`` minus each side, with exact signs. ``known`` has some entries of ``A x``."""
        matrix, n = self.floats, self.floats.shape[1]
        point, bounds = ExactVector.of(x, n).floats, np.array([side.floats for side in sides])
        excess, magnitudes = matrix.times(point) - bounds, np.abs(point)
        # Each term is rounded three times, and then at most once in each addition.
        error = (len(x) + 4) * _ULP * (matrix.times(magnitudes, MAGNITUDES) + np.abs(bounds))
        error += _UNDERFLOW * (n + matrix.norms + magnitudes.sum())
        is_sure = (np.abs(excess) > error) & (magnitudes.max(initial=0.0) < numbers.LARGEST)
        is_infinite = np.isinf(bounds)
        excess[is_infinite] = -bounds[is_infinite]
        side_of, row_of = np.nonzero(~(is_sure | is_infinite))
        needed = np.setdiff1d(row_of, list(known)).astype(np.int64)
        values = known | dict(zip(needed.tolist(), self.times(x, needed), strict=True))
        for k, i in zip(side_of.tolist(), row_of.tolist(), strict=True):
            excess[k, i] = signed(values[i] - sides[k].at(i))
        return excess


class ExactLp(NamedTuple):
    """A minimisation. The bounds are those of the n columns, and then of the rows."""

    cost: ExactVector
    matrix: ExactMatrix
    lower: ExactVector
    upper: ExactVector

    @classmethod
    def of_floats(cls, lp: Minimization, check_time: CheckTime) -> "ExactLp":
        cost, lower, upper = (ExactVector(own, {}) for own in (lp.cost, *stacked_bounds(lp)))
        return cls(cost, ExactMatrix(lp.matrix.on(CPU), {}, check_time), lower, upper)

    @classmethod
    def of(cls, problem: Problem, check_time: CheckTime) -> "ExactLp":
        lp, n = problem._minimization(), problem.shape[1]
        vectors, entries = defaultdict[str, Sparse](dict), defaultdict[int, Sparse](dict)
        for (argument, i, j), value in problem._unrounded.items():
            if argument == "A":
                entries[i][j] = rational(value)
            elif argument.startswith("row_"):
                vectors[argument.removeprefix("row_")][n + i] = rational(value)
            else:
                is_negated = argument == "c" and problem.maximize
                vectors[argument][j] = rational(-value if is_negated else value)
        lower, upper = (ExactVector(side, {}) for side in stacked_bounds(lp))
        cost = ExactVector(lp.cost, vectors["c"])
        matrix = ExactMatrix(lp.matrix.on(CPU), dict(entries), check_time)
        return cls(cost, matrix, lower.changed(vectors["lower"]), upper.changed(vectors["upper"]))

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.floats.shape

    @property
    def is_crossed(self) -> bool:
        return not np.all(self.upper.minus(self.lower) >= 0)

    def in_floats(self) -> Minimization:
        lower = with_infinities(self.lower.floats.copy(), -np.inf)
        upper = with_infinities(self.upper.floats.copy(), np.inf)
        cost, matrix, n = self.cost.floats, self.matrix.floats, self.shape[1]
        return Minimization(cost, matrix, lower[n:], upper[n:], lower[:n], upper[:n])

    def gaps(self, x: Sparse, known_rows: Sparse) -> Floats:
        """Each variable's distance above its lower bound and below its upper, with exact signs."""
        (m, n), sides = self.shape, (self.lower, self.upper)
        of_columns = [ExactVector.of(x, n).minus(side.part(0, n)) for side in sides]
        of_rows = self.matrix.excess(x, [side.part(n, n + m) for side in sides], known_rows)
        return np.hstack([of_columns, of_rows]) * [[1], [-1]]

    def reduced_costs(self, y: Sparse, known_prices: Sparse) -> Floats:
        """The reduced costs of the columns, and then of the rows (``y``), with exact signs."""
        duals = np.zeros(self.shape[0])
        duals[list(y)] = [signed(value) for value in y.values()]
        return np.r_[-self.matrix.T.excess(y, [self.cost], known_prices)[0], duals]

    def exact_reduced_costs(self, y: Sparse, variables: Integers) -> Sparse:
        """The reduced costs of these variables, where they are not zero."""
        n = self.shape[1]
        columns, rows = variables[variables < n], variables[variables >= n].tolist()
        prices = zip(columns.tolist(), self.matrix.T.times(y, columns), strict=True)
        found = {j: own for j, price in prices if (own := self.cost.at(j) - price)}
        return found | {v: y[v - n] for v in rows if v - n in y}

    def cone(self, reach: float) -> "ExactLp":
        """The LP over the recession cone, with each column limited to ``reach`` in magnitude."""
        sides = self.lower.floats, self.upper.floats
        lower, upper = (np.where(np.isinf(side), side, 0.0) for side in sides)
        for side in (lower, upper):
            side[: self.shape[1]] = side[: self.shape[1]].clip(-reach, reach)
        return self._replace(lower=ExactVector(lower, {}), upper=ExactVector(upper, {}))


def objective_of(problem: Problem, cost: Number) -> Number:
    """The user's objective value, with its sense and offset, for this minimised cost."""
    offset = problem._unrounded.get(OFFSET, problem.offset)
    return rational(offset) + (-cost if problem.maximize else cost)

"""The tableau that a model keeps, and how it follows the edits."""

from collections import Counter

import numpy as np

from rlugpu._backend.interface import Backend
from rlugpu._basis import Basis
from rlugpu._matrix import Matrix
from rlugpu._model.contents import Contents
from rlugpu._model.growing import GrowingVector, room_for
from rlugpu._model.shortcut import Shortcut
from rlugpu._options import Options
from rlugpu._presolve.scaling import Scaled, scale, scale_for_costs, with_scales
from rlugpu._problem import Objective
from rlugpu._program import Solution, solution_at
from rlugpu._result import Result
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import survivors
from rlugpu_kernels.layout import SIZES, Floats, Integers

_COST_DRIFT = 2.0**6
_PATIENCE = 3


class WarmStart:
    """Additions, bounds and costs reach the tableau at the next solve; deletions at once."""

    def __init__(
        self, contents: Contents, backend: Backend, options: Options, start: Solution
    ) -> None:
        scaled = scale(contents.program())
        self.engine = Engine(scaled.program, backend, options, Counter())
        self._scales = [GrowingVector(scaled.row_scale), GrowingVector(scaled.column_scale)]
        self._seen, self._cost_size = contents, _size(scaled.program.cost)
        self._shortcut: Shortcut | None = None
        self.misses = 0  # shortcuts that failed, since a solve last made no pivot
        self._wanted: Basis | None = None
        self.tableau = self.engine.new_tableau(scaled)
        self.tableau.set_basis(start.column_status, start.row_status, "start")

    def shortcut(
        self, contents: Contents, basis: Basis, objective: Objective, options: Options
    ) -> Result | None:
        """The result, if the basis is still optimal. A loop that always pivots stops asking."""
        if self._shortcut is None:
            pending = self._wanted is not None or self.engine.factorizations
            if pending or self.misses >= _PATIENCE or not Shortcut.applies(self.tableau, contents):
                return None
            self._shortcut = Shortcut(self.tableau, basis)
        result = self._shortcut.result(contents, objective, options)
        self.misses = 0 if result else self.misses + 1
        return result

    def follow(self, contents: Contents) -> Tableau:
        self._shortcut = None
        if contents is not self._seen:
            self._revise(contents)
        if self._wanted is not None:
            start = solution_at(self.tableau.scaled.program, self._wanted)
            self.tableau.set_basis(start.column_status, start.row_status, "restore")
            self._wanted = None
        return self.tableau

    def _revise(self, contents: Contents) -> None:
        tableau, seen = self.tableau, self._seen
        costs = contents.cost is not seen.cost
        if contents.store is not seen.store:
            self._scale_newcomers(contents.store.matrix, contents.nonzeros - seen.nonzeros)
        scaled = self._scaled(contents, costs)
        m, n = contents.store.shape
        if m > tableau.room[0] or n > tableau.room[1]:
            everything = np.arange(tableau.m), np.arange(tableau.n)
            self._move(tableau.scaled, _room(scaled, tableau.room), *everything)
        bounds = contents.rows is not seen.rows or contents.columns is not seen.columns
        self.tableau.revise(scaled, bounds, costs)
        self._seen = contents

    def return_to(self, basis: Basis) -> None:
        """Load this basis, perhaps of the first rows and columns only, at the next solve."""
        self._wanted, self._shortcut = basis, None

    def keep(self, before: Contents, after: Contents, rows: Integers, columns: Integers) -> None:
        """Delete the other rows and columns, none of which may be in B."""
        room = self.follow(before).room
        self._scales = [self._scales[0].taken(rows), self._scales[1].taken(columns)]
        self._move(self._scaled(after, False), room, rows, columns)
        self._seen = after

    def _scale_newcomers(self, matrix: Matrix, nonzeros: int) -> None:
        """Give each new row and column the power of two that brings its entries near 1."""
        count = sum(matrix.shape) - self.tableau.m - self.tableau.n
        for axis, lines in enumerate((matrix, matrix.T)):
            own, across = self._scales[axis], self._scales[1 - axis].values
            if lines.shape[0] > own.values.size:
                weights = np.zeros(lines.shape[1])
                weights[: across.size] = across
                sizes = lines.times(weights, SIZES)[own.values.size :]
                exponents = np.frexp(sizes * (0.7 * count / max(nonzeros, 1)))[1]
                self._scales[axis] = own.extended(np.ldexp(1.0, -np.maximum(exponents, -300)))

    def _scaled(self, contents: Contents, new_costs: bool) -> Scaled:
        scales = self._scales[0].values, self._scales[1].values
        scaled = with_scales(program := contents.program(), *scales, self.tableau.scaled.cost_scale)
        size = _size(scaled.program.cost) if new_costs else self._cost_size
        if not self._cost_size / _COST_DRIFT <= size <= self._cost_size * _COST_DRIFT:
            scaled = with_scales(program, *scales, scale_for_costs(program.cost * scales[1]))
            self._cost_size = _size(scaled.program.cost)
        return scaled

    def _move(
        self, scaled: Scaled, room: tuple[int, int], rows: Integers, columns: Integers
    ) -> None:
        """Go on in a new tableau, with the same factor and weights."""
        old, self.tableau = self.tableau, self.engine.new_tableau(scaled, room)
        state = survivors(old.backend.download(old.state), rows, columns)
        self.tableau.inherit(state, old.step.pivots, old.weights_are_dual)


def _size(cost: Floats) -> float:
    return float(np.abs(cost).sum()) / max(cost.size, 1)


def _room(scaled: Scaled, before: tuple[int, int]) -> tuple[int, int]:
    """Spare room costs bandwidth, so a dimension gets it only once it has grown."""
    (m, n), (rows, columns) = scaled.program.matrix.shape, before
    return room_for(m) if m > rows else rows, room_for(n) if n > columns else columns

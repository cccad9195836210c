"""The tableau that a model keeps, and how it follows the edits."""

from collections import Counter

import numpy as np

from rlugpu._backend.interface import Backend
from rlugpu._basis import Basis
from rlugpu._matrix import Matrix
from rlugpu._model.contents import Contents
from rlugpu._model.growing import GrowingVector, room_for
from rlugpu._options import Options
from rlugpu._presolve.scaling import Scaled, scale, scale_for_costs, with_scales
from rlugpu._program import Solution, solution_at
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.variables import survivors
from rlugpu_kernels.layout import Floats, Integers

_COST_DRIFT = 2.0**6


class WarmStart:
    """Additions, bounds and costs reach the tableau at the next solve; deletions at once."""

    def __init__(
        self, contents: Contents, backend: Backend, options: Options, start: Solution
    ) -> None:
        scaled = scale(contents.program())
        self.engine = Engine(scaled.program, backend, options, Counter())
        self._scales = [GrowingVector(scaled.row_scale), GrowingVector(scaled.column_scale)]
        self._seen, self._cost_size = contents, _size(scaled.program.cost)
        self._wanted: Basis | None = None
        self.tableau = self.engine.new_tableau(scaled)
        self.tableau.set_basis(start.column_status, start.row_status, "start")

    def scale_block(self, block: Matrix, axis: int, nonzeros: int) -> None:
        """Give each new row (``axis`` 0) or column the power of two that brings it near 1."""
        lines = block.T if axis else block
        count = lines.shape[0]
        sizes = lines.evaluate(self._scales[1 - axis].values, np.zeros(count))[0][1]
        exponents = np.frexp(sizes * (0.7 * count / max(nonzeros, 1)))[1]
        self._scales[axis] = self._scales[axis].extended(
            np.ldexp(1.0, -np.maximum(exponents, -300))
        )

    def follow(self, contents: Contents) -> Tableau:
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
        self._wanted = basis

    def keep(self, before: Contents, after: Contents, rows: Integers, columns: Integers) -> None:
        """Delete the other rows and columns, none of which may be in B."""
        room = self.follow(before).room
        self._scales = [self._scales[0].taken(rows), self._scales[1].taken(columns)]
        self._move(self._scaled(after, False), room, rows, columns)
        self._seen = after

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

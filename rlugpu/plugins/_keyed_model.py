"""A ``Model`` for a layer that edits one entry at a time, and has objects in place of indices.

Edits are buffered here, and reach the model together before the next solve.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import scipy.sparse

from rlugpu._api.interruption import unless_interrupted
from rlugpu._lp.options import SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import CERTIFIED_STATUSES, Result
from rlugpu._model.model import FIXED_OPTIONS, Model
from rlugpu.plugins._rounding import unless_rounding
from rlugpu.plugins._shared import Bound, Foreign, Keywords, stopped_outside

_NEW = -1  # the index of a line that is not in the ``Model``: not yet, or no longer


@dataclass(eq=False)
class Line:
    """A row or a column. A row's ``entries`` are keyed by column, and a column's by row."""

    owner: Foreign  # the layer's constraint or variable
    lower: Bound = None
    upper: Bound = None
    entries: dict["Line", float] = field(default_factory=dict)
    index: int = _NEW  # in the model
    cost: float = 0.0


class Side:
    """All the rows, or all the columns, and their pending edits. The dicts are ordered sets."""

    def __init__(self) -> None:
        self.held: list[Line] = []  # the lines that the model has, in its order
        self.added: dict[Line, None] = {}
        self.rebounded: dict[Line, None] = {}
        self.removed: list[int] = []

    def remove(self, line: Line) -> None:
        for other in line.entries:
            del other.entries[line]
        self.added.pop(line, None)
        self.rebounded.pop(line, None)
        self.removed += [line.index] * (line.index != _NEW)
        line.index = _NEW

    def close_gaps(self) -> list[int]:
        """Drop the removed lines and renumber the others. Return the former's old indices."""
        removed, self.removed = self.removed, []
        self.held = [line for line in self.held if line.index != _NEW]
        for index, line in enumerate(self.held):
            line.index = index
        return removed

    def admit(self, across: int) -> tuple[list[Line], scipy.sparse.csr_array]:
        """Number the added lines. Return them, and their entries as rows of length ``across``."""
        lines, self.added = list(self.added), {}
        cells = [
            (k, other.index, entry)
            for k, line in enumerate(lines)
            for other, entry in line.entries.items()
            if other.index != _NEW
        ]
        own, others, entries = np.reshape(cells, (-1, 3)).T
        for index, line in enumerate(lines, len(self.held)):
            line.index = index
        self.held += lines
        places = own.astype(np.int64), others.astype(np.int64)
        return lines, scipy.sparse.csr_array((entries, places), shape=(len(lines), across))


def _bounds(lines: Iterable[Line]) -> tuple[list[Bound], list[Bound]]:
    return [line.lower for line in lines], [line.upper for line in lines]


class KeyedModel:
    """An LP that is edited by ``Line``. Its ``Model`` minimises ``sign`` times the costs."""

    def __init__(self) -> None:
        self.rows, self.columns, self.sign = Side(), Side(), 1.0
        self.priced: dict[Line, None] = {}  # the columns with a nonzero cost
        self._repriced: dict[Line, None] = {}  # the columns whose cost has been edited
        self._cells: dict[tuple[Line, Line], None] = {}  # the edited entries: row and column
        self._model: Model | None = None
        self._fixed_options: Keywords = {}  # a change to these needs a new ``Model``

    def set_bounds(self, side: Side, line: Line, lower: Bound, upper: Bound) -> None:
        line.lower, line.upper = (None if b is None else float(b) for b in (lower, upper))
        if line.index != _NEW:
            side.rebounded[line] = None

    def set_cost(self, column: Line, cost: float) -> None:
        column.cost = cost
        self._repriced[column] = None
        if cost:
            self.priced[column] = None
        else:
            self.priced.pop(column, None)

    def set_sign(self, sign: float) -> None:
        if sign != self.sign:
            self.sign = sign
            self._repriced.update(self.priced)

    def set_entry(self, row: Line, column: Line, entry: float) -> None:
        if entry == row.entries.get(column, 0.0):
            return
        if entry:
            row.entries[column] = column.entries[row] = entry
        else:
            del row.entries[column], column.entries[row]
        if _NEW not in (row.index, column.index):
            self._cells[row, column] = None

    def remove_column(self, column: Line) -> None:
        self.columns.remove(column)
        self.priced.pop(column, None)

    def solve(self, options: Keywords) -> tuple[Result, bool]:
        """The result, and whether the solve stopped at a point that is not feasible."""
        fixed = {name: options[name] for name in FIXED_OPTIONS & options.keys()}
        model, self._model = self._model, None  # if an edit raises, the next solve reloads
        if model is None or fixed != self._fixed_options:
            model = self._loaded(fixed)
        else:
            self._pass_on_edits(model)
        self._model, self._fixed_options = model, fixed
        result = unless_interrupted(model.solve, options)
        result = unless_rounding(result, lambda: model.problem, cast(SolveOptions, options))
        is_unfinished = result.status not in CERTIFIED_STATUSES  # only then copy the problem
        return result, is_unfinished and stopped_outside(model.problem, result, options)

    def _loaded(self, options: Keywords) -> Model:
        """A new ``Model`` of all the rows and columns. No edit is pending afterwards."""
        for side in (self.rows, self.columns):
            side.close_gaps()
            side.added = dict.fromkeys(side.held) | side.added
            side.held, side.rebounded = [], {}
            for line in side.added:
                line.index = _NEW
        self._repriced, self._cells = {}, {}
        columns, _ = self.columns.admit(0)
        rows, A = self.rows.admit(len(columns))
        costs = [self.sign * column.cost for column in columns]
        return Model(Problem(costs, A, *_bounds(rows), *_bounds(columns)), **options)

    def _pass_on_edits(self, model: Model) -> None:
        rows, columns = self.rows, self.columns
        for side, delete in ((rows, model.delete_rows), (columns, model.delete_columns)):
            if side.removed:
                delete(side.close_gaps())
        if cells := [cell for cell in self._cells if _NEW not in (cell[0].index, cell[1].index)]:
            triples = ((i.index, j.index, i.entries.get(j, 0.0)) for i, j in cells)
            model.set_coefficients(*map(list, zip(*triples, strict=True)))
        if lines := [line for line in self._repriced if line.index != _NEW]:
            costs = np.array([self.sign * line.cost for line in lines])
            model.set_costs(np.array([line.index for line in lines]), costs)
        self._repriced, self._cells = {}, {}
        for side, set_bounds in ((rows, model.set_row_bounds), (columns, model.set_bounds)):
            if side.rebounded:
                indices = np.array([line.index for line in side.rebounded])
                set_bounds(indices, *_bounds(side.rebounded))
                side.rebounded = {}
        if columns.added:
            lines, A = columns.admit(len(rows.held))
            model.add_columns([self.sign * line.cost for line in lines], A.T, *_bounds(lines))
        if rows.added:
            lines, A = rows.admit(len(columns.held))
            model.add_rows(A, *_bounds(lines))

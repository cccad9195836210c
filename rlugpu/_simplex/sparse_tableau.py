"""A tableau over a sparse matrix, on the CPU. A pivot visits only the nonzeros that it changes."""

from collections import Counter

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._factor.sparse import SparseLu, blocks
from rlugpu._matrix.dense import DENSE_FROM
from rlugpu._scale.scaling import Scaled
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels import layout as at
from rlugpu_kernels.drivers import Run
from rlugpu_kernels.layout import DUAL, PLAIN, TRANSPOSED, Integers
from rlugpu_kernels.sparse import products, runs
from rlugpu_kernels.sparse.records import BLOCK, USED, Graph, Places, TableauLine

_LONG_LINE = 64  # nonzeros, from which a line may be worth holding in full
_WEIGHING_WORK = 3e8  # entries that exact starting weights may pass, at worst


class SparseTableau(Tableau):
    """See ``Tableau``. Row i is variable i, and column j variable ``room[0] + j``."""

    factor: SparseLu

    def __init__(
        self, scaled: Scaled, factorizations: Counter[str], room: tuple[int, int], factor: SparseLu
    ) -> None:
        super().__init__(scaled, CPU, factorizations, room)
        self.factor, size, count = factor, BLOCK * blocks(sum(room)), blocks(max(room))
        self._column, self._row = (
            TableauLine(
                np.zeros((at.VECTORS, length)),
                np.zeros((2, length + BLOCK), np.int64),
                np.zeros(3, np.int64),
            )
            for length in room
        )
        self.row, self.column = self._row.values, self._column.values
        self._found, self._by_variable = np.zeros(size, np.int64), np.zeros(size)
        where, variable, best = (np.zeros(length, np.int64) for length in (size, size, count))
        self._places = Places(where, variable, np.ones(count, np.uint8), np.zeros(count), best)
        self._load_matrix()

    # The basis

    def _load_matrix(self) -> None:
        rows, first_column = self.scaled.compressed(), self.room[0]
        columns = rows.tocsc()
        starts = np.full(first_column + self.n + 1, rows.nnz)
        starts[: self.m + 1] = rows.indptr
        starts[first_column:] += columns.indptr
        others = np.concatenate([rows.indices + first_column, columns.indices]).astype(np.uint32)
        entries = np.concatenate([rows.data, columns.data])
        full_start, full = np.full(starts.size - 1, -1), [np.zeros(0)]
        for first, lines in ((0, rows), (first_column, columns.T)):
            length = lines.shape[1]
            chosen = np.flatnonzero(np.diff(lines.indptr) >= max(DENSE_FROM * length, _LONG_LINE))
            if chosen.size:
                full_start[first + chosen] = sum(map(len, full)) + length * np.arange(chosen.size)
                full.append(lines[chosen].toarray().ravel())
        shape = int(self.m), int(self.n)
        self._graph = Graph(
            starts, others, entries, first_column, full_start, np.concatenate(full), shape
        )

    def _locate(self) -> Integers:
        """Index the state's variables; return where each is."""
        identity, where = self.state[at.IDENTITY].astype(np.int64), np.zeros_like(self._found)
        slots = np.flatnonzero(identity)
        variables = np.where(identity > 0, self.room[0] + identity, -identity)[slots] - 1
        self._places.variable[slots], where[variables] = variables, slots
        self._places = self._places._replace(where=where)
        return where

    def _members(self) -> Integers:
        """The basic columns and then the tight rows, by position."""
        variable, start = self._places.variable, self.room[0]
        basic, nonbasic = variable[: self.m], variable[start : start + self.n]
        return np.concatenate([basic[basic >= start], nonbasic[nonbasic < start]])

    def _follow_state(self) -> bool:
        self.factor.renumber(self._locate(), members := self._members())
        self.configure(p=members.size // 2)
        return True

    def _grow(self, old_m: int, old_n: int) -> bool:
        self._load_matrix()
        self.factor.where, start = self._locate(), self.room[0]
        if self.weights_are_dual:
            self._weigh(True, np.arange(old_m, self.m))
        elif self.weights_are_dual is not None:
            self._weigh(False, np.arange(start + old_n, start + self.n))
        return True

    def _factorize(self) -> bool:
        return self.factor.factorize(self._graph, self._members())

    def _independent_part(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        columns, self.factor.where = columns + self.room[0], self._places.where
        self.factor.renumber(self._places.where, np.arange(0))
        kept = self.factor.independent(
            self._graph, np.concatenate([columns, rows]), self.check_time
        )
        return np.flatnonzero(np.isin(rows, kept)), np.flatnonzero(np.isin(columns, kept))

    # Values from scratch

    def _recompute(self, side: int) -> None:
        factor = self.factor
        products.recompute(
            self._graph, factor.lu, factor.work, self._places, self.state, side,
            2 + factor.refining, self._by_variable, self._found, self.record,
        )  # fmt: skip

    def recompute_values(self) -> None:
        self._recompute(PLAIN)

    def recompute_reduced_costs(self) -> None:
        self._recompute(TRANSPOSED)

    def prepare_weights(self, dual: bool) -> None:
        """Exact where that is cheap. Otherwise they start at 1, and each is put right when used."""
        self._places.stale[:] = 1
        if self.weights_are_dual != dual:
            slots = np.arange(self.m) if dual else self.room[0] + np.arange(self.n)
            self.state[at.WEIGHT, slots], self.weights_are_dual = 1.0, dual
            work = slots.size * int(self.factor.lu.counts[USED])
            if self.factor.p and work <= _WEIGHING_WORK * (0.01 if self.step.pivots else 1.0):
                self._weigh(dual, slots)

    def _weigh(self, dual: bool, slots: Integers) -> None:
        factor, variable = self.factor, self._places.variable
        products.weigh(
            self._graph, factor.lu, factor.work, variable, self.state, int(dual), slots, self._found
        )

    # Pivots

    def run(self, method: int, most: int, trust: int) -> Run:
        if self.compiles_pivots:
            compiled = runs.run_dual if method == DUAL else runs.run_primal
            outcome = compiled(self.stepwise(), most, trust, self.negligible_step)
        else:
            outcome = super().run(method, most, trust)
        self.factor.after_pivots(self.step.p)
        return outcome

    def pivot_work(self) -> int:
        return 4 * (self._graph.others.size + self.m + self.n)

    def stepwise(self) -> runs.SparseArrays:
        return runs.SparseArrays(
            self._graph, self.factor.lu, self.factor.work, self._places, self.state, self._row,
            self._column, self._points, self._owners, self._found, self.record,
        )  # fmt: skip

    def pass_over(self, slot: int) -> None:
        super().pass_over(slot)
        self._places.stale[:] = 1

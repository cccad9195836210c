"""A tableau over a sparse matrix, on the CPU. A pivot visits only the nonzeros that it changes."""

import numpy as np

from rlugpu._backend.memory import check_host_room
from rlugpu._factor.sparse import SparseLu
from rlugpu._lp.dense_matrix import DENSE_FROM
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.tableau import Context, Tableau
from rlugpu._simplex.work import sparse_pivot
from rlugpu_kernels import layout as at
from rlugpu_kernels.drivers import Run
from rlugpu_kernels.jit.bits import WORD
from rlugpu_kernels.layout import DUAL, PLAIN, TRANSPOSED, Floats, Integers
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse import runs
from rlugpu_kernels.sparse.graph import lay_out
from rlugpu_kernels.sparse.records import Graph, Places, TableauLine

_LONG_LINE = 64  # nonzeros, from which a line may be worth holding in full
_WEIGHING_WORK = 3e8  # the most entries of the factor to visit for exact starting weights


def _empty_line(length: int) -> TableauLine:
    values, support = np.zeros((at.VECTORS, length)), np.empty((2, length + 1), np.int32)
    return TableauLine(values, support, np.zeros(3, np.int64))


class SparseTableau(Tableau):
    """The kernels number row i as variable i, and column j as variable ``room[0] + j``."""

    factor: SparseLu

    def __init__(
        self, scaled: Scaled, context: Context, room: tuple[int, int], factor: SparseLu
    ) -> None:
        super().__init__(scaled, context, room)
        self.factor, size, count = factor, sum(room), (max(room) >> rec.PRICING_SHIFT) + 1
        self._column, self._row = _empty_line(room[0]), _empty_line(room[1])
        self.row, self.column = self._row.values, self._column.values
        where, variable, best = (np.zeros(length, np.int64) for length in (size, size, count))
        stale = np.zeros(count + WORD, np.uint8)
        self._places = Places(where, variable, stale, np.zeros(count), best)
        self._load_matrix()

    # The basis

    def _load_matrix(self) -> None:
        """Allocate the graph. ``_order_graph`` fills it, since its order depends on the basis."""
        (m, n), start, size = (self.m, self.n), self.room[0], sum(self.room)
        self._rows = row_starts, columns, _ = self.scaled.lp.matrix.by_rows()
        count = 2 * columns.size
        check_host_room(20 * count, "the sparse matrix, by row and by column,")
        starts, full_start = np.zeros(size + 1, np.int64), np.full(size, -1)
        starts[1 : m + 1] = row_starts[1:] - row_starts[:-1]
        starts[start + 1 : start + n + 1] = np.bincount(columns, minlength=n)
        long = np.flatnonzero(starts[1:] >= _LONG_LINE)
        lengths = np.where(long < start, n, m)
        is_full = starts[long + 1] >= DENSE_FROM * lengths
        long, lengths = long[is_full], lengths[is_full]
        full_start[long] = lengths.cumsum() - lengths
        others, positions, mirror = np.empty((3, count), np.uint32)
        self._graph = Graph(
            starts.cumsum(), np.empty(size, np.int64), others, np.empty(count), positions, mirror,
            np.empty(size, np.uint8), int(start), full_start, np.empty(lengths.sum()),
        )  # fmt: skip

    def _order_graph(self, members: Integers) -> None:
        graph, scaled = self._graph, self.scaled
        graph.inside[:] = graph.full[:] = 0
        graph.inside[members], ends = 1, np.empty_like(graph.splits)
        lay_out(graph, *self._rows, scaled.row_scale, scaled.column_scale, self._places.where, ends)

    def _locate(self) -> Integers:
        """Index the state's variables. Return the basic columns and the tight rows, by position."""
        identity, start = self.state[at.IDENTITY].astype(np.int64), self.room[0]
        slots, where = np.flatnonzero(identity), np.zeros(identity.size, np.int64)
        variables = np.where(identity > 0, start + identity, -identity)[slots] - 1
        self._places.variable[slots], where[variables] = variables, slots
        self._places = self._places._replace(where=where)
        self._order_graph(members := variables[(slots < start) == (variables >= start)])
        return members

    def _follow_state(self, identity: Floats) -> bool:
        members = self._locate()
        self.factor.renumber(self._places.where, members)
        self.configure(p=members.size // 2)
        return True

    def _grow(self, old_m: int, old_n: int) -> bool:
        self._load_matrix()
        self._locate()
        self.factor.where, start = self._places.where, self.room[0]
        if self.weights_are_dual:
            self._weigh(True, old_m, self.m)
        elif self.weights_are_dual is not None:
            self._weigh(False, start + old_n, start + self.n)
        return True

    def _factorize(self) -> bool:
        return self.factor.factorize(self._graph, self.step.p, self.check_time)

    def _independent_part(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        columns, where = columns + self.room[0], self._places.where
        where[:] = np.arange(where.size)  # any valid indices do: a basis is loaded next
        self.factor.renumber(where, np.arange(0))
        self._order_graph(np.concatenate([columns, rows]))
        kept = self.factor.independent(self._graph, min(rows.size, columns.size), self.check_time)
        return np.flatnonzero(np.isin(rows, kept)), np.flatnonzero(np.isin(columns, kept))

    # Values from scratch

    def recompute_values(self) -> None:
        runs.refresh(self.stepwise(), PLAIN, 2 + self.factor.refining, 0, 0)

    def recompute_reduced_costs(self) -> None:
        runs.refresh(self.stepwise(), TRANSPOSED, 2 + self.factor.refining, 0, 0)

    def prepare_weights(self, dual: bool) -> None:
        """Compute exact weights if that is cheap. Else each is 1 until its variable is chosen."""
        self.reset_pricing()
        if self.weights_are_dual != dual:
            first, count = (0, self.m) if dual else (self.room[0], self.n)
            self.state[at.WEIGHT, first : first + count], self.weights_are_dual = 1.0, dual
            work = count * self.factor.lu.counts.item(rec.USED)
            is_early = not (self.step.pivots or self.is_nearly_done)
            if self.factor.p and work <= _WEIGHING_WORK * (1.0 if is_early else 0.01):
                self._weigh(dual, first, first + count)

    def _weigh(self, dual: bool, first: int, last: int) -> None:
        runs.refresh(self.stepwise(), int(dual), 0, int(first), int(last))

    def reset_pricing(self) -> None:
        self._places.stale[: self._places.merit.size] = 1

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

    def last_pivot_work(self) -> float:
        column, row = (line.sizes.item(rec.NONZERO) for line in (self._column, self._row))
        lines = self.m if column == rec.ALL else column, self.n if row == rec.ALL else row
        return sparse_pivot((self.m, self.n), lines, self.factor.lu.counts.item(rec.USED))

    def stepwise(self) -> runs.SparseArrays:
        return runs.SparseArrays(
            self._graph, self.factor.lu, self.factor.work, self._places, self.state, self._row,
            self._column, self._points, self._owners, self.record,
        )  # fmt: skip

    def zero_reduced_cost(self) -> None:
        q, size = self.step.leaving, self._row.sizes.item(rec.NONZERO)
        self._places.stale[q >> rec.PRICING_SHIFT] = 1
        if size == rec.ALL:
            return super().zero_reduced_cost()
        reduced_costs, support = self.state[at.REDUCED_COST], self._row.support[rec.NONZERO, :size]
        reduced_costs[self.room[0] + support] += reduced_costs[q] * self.row[at.ALPHA, support]
        reduced_costs[q] = 0.0

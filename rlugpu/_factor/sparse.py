"""Sparse LU with Forrest-Tomlin updates. ``rlugpu_kernels.sparse.records`` describes the arrays."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from rlugpu._backend.memory import check_host_room
from rlugpu._factor.rank import independent_part
from rlugpu_kernels.layout import Floats, Integers
from rlugpu_kernels.sparse import records as at
from rlugpu_kernels.sparse.finishing import dense_rest, finish
from rlugpu_kernels.sparse.markowitz import eliminate
from rlugpu_kernels.sparse.records import Active, Factors, Graph, Work
from rlugpu_kernels.sparse.singletons import take_singletons
from rlugpu_kernels.sparse.updating import is_full, is_worn

_THRESHOLD, _CAREFUL_THRESHOLD = 0.1, 0.5
_FIXED_WORK = 100_000  # of a refactorisation, in entries that a pivot could pass in that time


def blocks(size: int) -> int:
    return size // at.BLOCK + 2


class SparseLu:
    """The factor of a sparse tableau. While ``refining``, it pivots more for size than for fill."""

    def __init__(self) -> None:
        self.p = 0
        self.refining = False
        self.where = np.zeros(0, np.int64)  # each variable's slot in the current tableau
        self._active_room = 0
        self.lu, self.work = _factors(0, 0, 0), _work(0, 0)

    def renumber(self, where: Integers, members: Integers) -> None:
        """Follow B's variables, given in the order of their positions, into a new tableau."""
        lu, old = self.lu, np.flatnonzero(self.lu.slot_of >= 0)
        slot_of = np.full(where.size, -1)
        if old.size == members.size:
            slots = slot_of[members] = lu.slot_of[old[np.argsort(self.where[old])]]
            lu.owner[np.repeat([1, 0], old.size // 2), slots] = members
        self.lu, self.where = lu._replace(slot_of=slot_of), where
        self.work = _work(lu.owner.shape[1], where.size)

    def factorize(self, graph: Graph, members: Integers) -> bool:
        """Start afresh with these rows and columns. False if they are singular."""
        rows, columns, rest = self._eliminate(graph, members)
        size, swaps, lu = rows.size, np.arange(0), self.lu
        if columns.size != size or 2 * (lu.counts[at.BASE] + size) != members.size:
            return False
        if size:
            packed, swaps, _ = lapack.dgetrf(rest.T, overwrite_a=True)
            rest = packed.T
            if not np.abs(rest.diagonal()).min() > at.SINGULAR:
                return False
        self._reserve(3 * (int(lu.counts[at.USED]) + size * size) + 8 * lu.owner.shape[1])
        finish(rest, swaps.astype(np.int64), rows, columns, self.lu)
        self.p, (filed, eliminated) = members.size // 2, lu.counts[[at.USED, at.WORK]].tolist()
        price = _FIXED_WORK + 2 * (graph.others.size + filed + eliminated) + 20 * members.size
        lu.counts[at.PRICE] = price + size**3 // 100
        return True

    def independent(
        self, graph: Graph, members: Integers, check_time: Callable[[], None]
    ) -> Integers:
        """The variables of a large regular square among ``members``."""
        self.refining = True
        rows, columns, rest = self._eliminate(graph, members)
        kept_rows, kept_columns = independent_part(rest.T, check_time)
        safe = np.abs(self.lu.reciprocal[1, : self.lu.counts[at.BASE]]) < 1e9
        pivots = self.lu.owner[:, : safe.size][:, safe].ravel()
        return np.concatenate([pivots, rows[kept_rows], columns[kept_columns]])

    @property
    def updates(self) -> int:
        return self.lu.counts.item(at.UPDATES)

    def after_pivots(self, p: int) -> None:
        """The kernels have made the updates. Make room for more."""
        self.p, lu = p, self.lu
        if is_full(lu.counts, lu.owner, lu.indices):
            self._reserve(2 * lu.indices.size)

    def worn(self) -> bool:
        return is_worn(self.lu.counts)

    def _eliminate(self, graph: Graph, members: Integers) -> tuple[Integers, Integers, Floats]:
        """Pivot sparsely; return the rows and columns left, and their block's transpose."""
        variables, lengths = self.where.size, graph.starts[members + 1] - graph.starts[members]
        slots = at.BLOCK * blocks(members.size // 2 + at.MOST_UPDATES)
        if slots > self.lu.owner.shape[1]:
            slots = at.BLOCK * blocks(slots + slots // 4)
            self.lu, self.work = _factors(slots, variables, 0), _work(slots, variables)
        threshold = _CAREFUL_THRESHOLD if self.refining else _THRESHOLD
        self._reserve(int(lengths.sum()) + 1)
        while True:
            self.lu.counts[:], self.lu.slot_of[:], count = 0, -1, np.full(variables, -1)
            take_singletons(graph, members, count, np.empty(members.size + 1, np.int64), self.lu)
            left = members[count[members] >= 0]
            if left.size == 0:
                return left, left, np.zeros((0, 0))
            self._active_room = max(self._active_room, 3 * int(count[left].sum()) + 6 * left.size)
            active = _active(count, left.size, self._active_room)
            if eliminate(graph, left, threshold, active, self.lu):
                break
            self._active_room *= 2
            self._reserve(self._active_room // 2)
        left = left[count[left] > 0]
        rows, columns = left[left < graph.first_column], left[left >= graph.first_column]
        check_host_room(8 * rows.size * columns.size, "the dense part of the sparse factor")
        dense_rest(active, rows, columns, rest := np.zeros((columns.size, rows.size)))
        return rows, columns, rest

    def _reserve(self, entries: int) -> None:
        lu = self.lu
        if entries > lu.indices.size:
            entries, used = entries + entries // 2, lu.counts[at.USED]
            check_host_room(12 * entries, "the sparse factor")
            self.lu = lu._replace(indices=np.empty(entries, np.uint32), value=np.empty(entries))
            self.lu.indices[:used], self.lu.value[:used] = lu.indices[:used], lu.value[:used]


def _factors(slots: int, variables: int, entries: int) -> Factors:
    return Factors(
        starts=np.zeros((4, slots), np.int64),
        ends=np.zeros((4, slots), np.int64),
        indices=np.zeros(entries, np.uint32),
        value=np.zeros(entries),
        reciprocal=np.zeros((2, slots)),
        owner=np.zeros((2, slots), np.int64),
        slot_of=np.full(variables, -1),
        log=np.zeros((2 * at.MOST_UPDATES + 2, 6), np.int64),
        corner=np.zeros(2 * at.MOST_UPDATES + 2),
        counts=np.zeros(at.COUNT_FIELDS, np.int64),
    )


def _work(slots: int, variables: int) -> Work:
    return Work(
        vector=np.zeros(slots),
        marks=np.zeros(blocks(slots), np.uint8),
        spread=np.zeros(variables),
        spread_marks=np.zeros(variables // at.BLOCK, np.uint8),
        saved_index=np.zeros((4, slots), np.uint32),
        saved_value=np.zeros((4, slots)),
        saved_size=np.zeros(4, np.int64),
    )


def _active(count: Integers, lines: int, entries: int) -> Active:
    check_host_room(12 * entries, "the sparse factorisation")
    begin, limit, after, before, place = np.empty((5, count.size), np.int64)
    return Active(
        count, begin, limit, np.empty(entries, np.uint32), np.empty(entries),
        np.full((2, lines + 2), -1), after, before, np.empty(count.size), place,
        np.zeros(2, np.int64),
    )  # fmt: skip

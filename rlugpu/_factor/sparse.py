"""Sparse LU with Forrest-Tomlin updates. ``rlugpu_kernels.sparse.records`` describes the arrays."""

import numpy as np

from rlugpu._backend.blocked import lu_factor
from rlugpu._backend.interface import CheckTime
from rlugpu._backend.memory import check_host_room
from rlugpu._factor.rank import independent_part
from rlugpu_kernels.jit.bits import WORD
from rlugpu_kernels.layout import Floats, Integers
from rlugpu_kernels.sparse import records as rec
from rlugpu_kernels.sparse.finishing import copy_dense_remainder, finish
from rlugpu_kernels.sparse.markowitz import FINISHED, OUT_OF_ROOM, eliminate
from rlugpu_kernels.sparse.records import Active, Factors, Graph, Work
from rlugpu_kernels.sparse.updating import ROOM_FOR_AN_UPDATE, is_full, is_stale

_THRESHOLD, _CAREFUL_THRESHOLD = 0.1, 0.5  # for Markowitz pivots
_FIXED_WORK = 50_000  # the overhead of a refactorisation, in entries visited
_NO_REST, _NO_SWAPS = np.zeros((0, 0)), np.zeros(0, np.int32)


class SparseLu:
    """The factor of a sparse tableau. While ``refining``, it favours stability over sparsity."""

    def __init__(self) -> None:
        self.p = 0
        self.refining = False
        self.where = np.zeros(0, np.int64)  # each variable's index in the tableau's state
        self.lu, self.work, self._active = _factors(0, 0, 0), _work(0, 0, 0), _active(0, 0)

    def renumber(self, where: Integers, members: Integers) -> None:
        """Take a new tableau's numbering. ``members`` are B's variables, in order of position."""
        lu, old = self.lu, np.flatnonzero(self.lu.slot_of >= 0)
        slot_of = np.full(where.size, -1, np.int32)
        if old.size == members.size:
            slots = slot_of[members] = lu.slot_of[old[np.argsort(self.where[old])]]
            lu.owner[np.repeat([1, 0], old.size // 2), slots] = members
        self.lu = lu._replace(slot_of=slot_of)
        if where.size != self.where.size:
            self.work = _work(lu.scale.size, where.size, lu.corner.shape[1])
        self.where = where

    def factorize(self, graph: Graph, p: int, check_time: CheckTime) -> bool:
        """Factorise B, the p rows and p columns that are inside. False if it is singular."""
        rest, swaps = self._eliminate(graph, p, check_time), _NO_SWAPS
        size, counts = len(rest), self.lu.counts
        if rest.shape[1] != size or counts.item(rec.PIVOTS) + size != p:
            return False
        if size:
            packed, row_swaps = lu_factor(rest.T, check_time, overwrite=True)
            rest, swaps = packed.T, row_swaps.astype(np.int32)
            if not np.abs(rest.diagonal()).min() > rec.SINGULAR:
                return False
        sparse, eliminated = counts.item(rec.USED), counts.item(rec.WORK)
        self._reserve(5 * (sparse + size * size) + 2 * ROOM_FOR_AN_UPDATE * self.lu.scale.size)
        finish(rest, swaps, self._active, self.lu)
        cost = _FIXED_WORK + 2 * (graph.others.size + eliminated) + 10 * sparse + 100 * p
        self.p, counts[rec.FACTOR_COST] = p, cost + 10 * size**2 + size**3 // 50
        return True

    def independent(self, graph: Graph, most: int, check_time: CheckTime) -> Integers:
        """The variables of a large nonsingular submatrix of B, whose order is at most ``most``."""
        self.refining = True
        rest = self._eliminate(graph, most, check_time)
        kept_rows, kept_columns = independent_part(rest.T, check_time)
        safe = np.abs(self.lu.scale[: self.lu.counts[rec.PIVOTS]]) < 1e9
        pivots, members = self.lu.owner[:, : safe.size][:, safe].ravel(), self._active.members
        return np.concatenate([pivots, members[kept_rows], members[rest.shape[1] + kept_columns]])

    @property
    def updates(self) -> int:
        return self.lu.counts.item(rec.UPDATES)

    def after_pivots(self, p: int) -> None:
        """Note B's new order after a run of pivots, and make room for more updates."""
        self.p = p
        if is_full(self.lu):
            self._reserve(2 * self.lu.indices.size)

    def needs_refactorization(self) -> bool:
        return is_stale(self.lu)

    def _eliminate(self, graph: Graph, p: int, check_time: CheckTime) -> Floats:
        """Pivot sparsely; return the transpose of the block that is left."""
        variables = self.where.size
        updates = WORD * min(max(variables // 4096, 8), 64)  # a larger problem repays more of them
        if p + updates + WORD > self.lu.scale.size or updates > self.lu.corner.shape[1]:
            slots = WORD * ((p + p // 4 + 3 * updates) // WORD)
            self.lu = _factors(slots, variables, updates)
            self.work = _work(slots, variables, updates)
        if self._active.length.size != variables:
            self._active = _active(variables, graph.others.size + 4 * variables)
        threshold = _CAREFUL_THRESHOLD if self.refining else _THRESHOLD
        self.lu.counts[:] = self.lu.live[:] = self.lu.mentions[:] = 0
        self._reserve(graph.others.size // 2 + 1)
        done = 0
        while (done := eliminate(graph, threshold, self._active, self.lu, done)) != FINISHED:
            if done == OUT_OF_ROOM:
                self._active, self.lu.counts[:] = _active(variables, 2 * self._active.value.size), 0
                self._reserve(self._active.value.size // 2)
                done = 0
            check_time()
        rows, columns = self._active.totals[rec.ROWS :].tolist()
        if rows + columns == 0:
            return _NO_REST
        check_host_room(8 * rows * columns, "the dense part of the sparse factor")
        copy_dense_remainder(self._active, rest := np.zeros((columns, rows)))
        return rest

    def _reserve(self, entries: int) -> None:
        lu = self.lu
        if entries > lu.indices.size:
            entries, used = entries + entries // 2, lu.counts[rec.USED]
            check_host_room(12 * entries, "the sparse factor")
            self.lu = lu._replace(indices=np.empty(entries, np.uint32), value=np.empty(entries))
            self.lu.indices[:used], self.lu.value[:used] = lu.indices[:used], lu.value[:used]


def _factors(slots: int, variables: int, updates: int) -> Factors:
    return Factors(
        lines=np.empty((4, slots, 4), np.int64),
        live=np.zeros((4, slots // WORD + 1), np.int64),
        indices=np.empty(0, np.uint32),
        value=np.empty(0),
        scale=np.ones(slots),
        owner=np.full((2, slots), -1, np.int32),
        slot_of=np.full(variables, -1, np.int32),
        log=np.empty((4, updates, 3), np.int64),
        log_slot=np.empty((2, updates), np.int32),
        corner=np.empty((2, updates)),
        mentions=np.zeros((4, slots // WORD + 1, updates // WORD), np.int64),
        counts=np.zeros(rec.COUNT_FIELDS, np.int64),
    )


def _work(slots: int, variables: int, updates: int) -> Work:
    return Work(
        vectors=np.zeros(2 * slots),
        marks=np.zeros(slots + WORD, np.uint8),
        blocks=np.zeros(slots // WORD + 1 + WORD, np.uint8),
        mark_budget=np.zeros(1, np.int64),
        due=np.zeros(updates // WORD, np.int64),
        saved_index=np.empty((4, slots), np.uint32),
        saved_value=np.empty((4, slots)),
        saved_size=np.zeros(4, np.int64),
        found=np.empty((2, variables + 1), np.int32),
        amounts=np.empty((2, variables + 1)),
        spread=np.zeros(variables),
        seen=np.zeros(variables, np.uint8),
    )


def _active(variables: int, entries: int) -> Active:
    check_host_room(12 * entries, "the sparse factorisation")
    members, after, before = np.empty((3, variables + 1), np.int32)
    begin, limit, place = np.empty((3, variables), np.int64)
    return Active(
        members, np.empty(variables, np.int32), begin, limit, np.empty(entries, np.uint32),
        np.empty(entries), np.empty((2, variables + 1), np.int32), after, before,
        np.empty(variables), place, np.zeros(4, np.int64),
    )  # fmt: skip

"""The reductions for sparse problems, which ``rlugpu_kernels.presolve`` makes and undoes."""

from dataclasses import dataclass

import numpy as np

from rlugpu._backend.interface import CheckTime
from rlugpu._backend.memory import check_host_room
from rlugpu._lp.minimization import BASIC, Minimization, Solution, Start
from rlugpu._lp.result import Status
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu._presolve.scaling import Scaled, scale
from rlugpu_kernels.layout import Floats, Integers
from rlugpu_kernels.presolve import records as rec
from rlugpu_kernels.presolve import rounds
from rlugpu_kernels.presolve.records import Point, PostsolveStack, WorkingLp

_FILL_BY_ROUND = (-2, 0, 2, 2, 2, 2, 2, 2)  # the nonzeros that a substitution may add
_MIN_FRACTION = 0.01  # of the rows and columns: a late round that removes no more is the last


@dataclass(frozen=True)
class SparseRounds:
    """The rounds work on the ``scaled`` problem, so that their tolerances can be absolute."""

    lp: Minimization
    scaled: Scaled
    kept: Integers  # the rows and then the columns, numbered together
    postsolve: PostsolveStack

    def carry(self, start: Start) -> Start:
        """Only approximate, so the plan leaves these reductions out when there is a basis."""
        statuses, m = np.concatenate([start.rows, start.columns])[self.kept], self.lp.row_lower.size
        return Start(statuses[m:], statuses[:m])

    def undo(self, solution: Solution) -> Solution:
        values, duals, status, _ = self._point(solution, solution.x, solution.y)
        m, ray = self.scaled.row_scale.size, solution.ray
        if ray is not None and solution.status == Status.INFEASIBLE:
            ray = self._point(None, 0.0 * self.lp.cost, ray).duals[:m]
        elif ray is not None:
            ray = self._point(None, ray, np.zeros(solution.y.size)).values[m:]
        found = Solution(solution.status, values[m:], duals[:m], status[m:], status[:m], ray)
        return self.scaled.undo(found)

    def _point(self, basis: Solution | None, x: Floats, y: Floats) -> Point:
        """Postsolve x and y. Without a ``basis``, they are rays."""
        size, matrix, cost = sum(self.scaled.lp.matrix.shape), self.lp.matrix, self.lp.cost
        point = Point(np.zeros(size), np.zeros(size), np.full(size, BASIC), basis is None)
        point.values[self.kept] = np.concatenate([matrix.times(x), x])
        point.duals[self.kept] = np.concatenate([y, (cost if basis else 0.0) - matrix.T.times(y)])
        if basis:
            point.status[self.kept] = np.concatenate([basis.row_status, basis.column_status])
        rounds.undo(self.postsolve, point)
        return point


def reduce_sparse(lp: Minimization, check_time: CheckTime) -> SparseRounds:
    scaled = scale(lp)
    working, postsolve = _load(scaled)
    for fill in _FILL_BY_ROUND:
        check_time()
        before = working.totals.item(rec.REMOVED)
        rounds.reduce(working, postsolve, fill)
        removed = working.totals.item(rec.REMOVED) - before
        if fill == _FILL_BY_ROUND[-1] and removed <= _MIN_FRACTION * (working.length.size - before):
            break
    kept = np.flatnonzero(working.length != rec.GONE)
    return SparseRounds(_read_out(working, kept), scaled, kept, postsolve)


def _load(scaled: Scaled) -> tuple[WorkingLp, PostsolveStack]:
    lp, (m, n), parts = scaled.lp, scaled.lp.matrix.shape, scaled.lp.matrix.by_rows()
    size, room = m + n, 2 * parts[2].size + 3 * (m + n) + 100
    check_host_room(44 * parts[2].size + 100 * size, "presolve")
    other, after, before = np.empty((3, 2 * room), np.int32)
    working = WorkingLp(
        rows=int(m),
        lower=np.concatenate([lp.row_lower, lp.lower]),
        upper=np.concatenate([lp.row_upper, lp.upper]),
        cost=np.concatenate([np.zeros(m), lp.cost]),
        length=np.zeros(size, np.int32),
        head=np.full(size, rec.NO_LINK, np.int32),
        other=other,
        after=after,
        before=before,
        entry=np.empty(room),
        activity=np.empty((m, 4)),
        shifted=np.zeros(m),
        flags=np.zeros(size, np.uint8),
        queue=np.empty(size + 1, np.int32),
        scratch=np.empty((2, size)),
        table=np.empty(2 << int(max(m, n)).bit_length(), np.int32),
        totals=np.zeros(5, np.int64),
    )
    rounds.load(working, *parts, np.concatenate([scaled.row_scale, scaled.column_scale]))
    steps, numbers = np.zeros((2 * size + 1, 4), np.int32), np.empty((2 * size + 1, rec.NUMBERS))
    variables, terms = np.empty(room, np.int32), np.empty(room)
    return working, PostsolveStack(steps, numbers, variables, terms, np.zeros(1, np.int64))


def _read_out(working: WorkingLp, kept: Integers) -> Minimization:
    m, lower, upper = int(kept.searchsorted(working.rows)), working.lower[kept], working.upper[kept]
    count = working.length[kept[:m]].sum()
    starts, columns, entries = np.empty(m + 1, np.int64), np.empty(count, np.int32), np.empty(count)
    rounds.read_out(working, kept, starts, columns, entries)
    matrix = SparseMatrix.of((starts, columns, entries), (m, kept.size - m))
    return Minimization(working.cost[kept[m:]], matrix, lower[:m], upper[:m], lower[m:], upper[m:])

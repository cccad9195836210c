"""The textbook full bases behind the ``Factor`` interface, as in Gleixner's Figures 1 and 2.

The column form factors the m by m matrix of the basic columns of ``[A, -I]``. The row form is its
mirror image: the n by n matrix of the nonbasic columns of ``[A', I]``. Every pivot replaces one
column of that square matrix. ``_rows`` and ``_columns`` map the tableau's positions to its own.
"""

import numpy as np

from rlugpu._backend.interface import Array, Backend, CheckTime, no_limit
from rlugpu._factor.interface import Factor, dimension_change, fresh_inverse
from rlugpu_kernels.layout import ALPHA, PLAIN, TRANSPOSED, VECTORS, Integers, padded


class FullBasis:
    """See ``Factor``. ``side`` is PLAIN for the column form and TRANSPOSED for the row form."""

    def __init__(self, inner: Factor, backend: Backend, side: int) -> None:
        self._inner, self._backend, self.full_side = inner, backend, side
        self._unit = 1.0 if side else -1.0
        self._size, self.p = -1, 0

    @property
    def updates(self) -> int:
        return self._inner.updates

    @property
    def refining(self) -> bool:
        return self._inner.refining

    @refining.setter
    def refining(self, wanted: bool) -> None:
        self._inner.refining = wanted

    def reshape(self, m: int, n: int) -> bool:
        before, self._size = self._size, n if self.full_side else m
        return before == self._size

    def factorize(self, matrix: Array, p: int, check_time: CheckTime = no_limit) -> bool:
        xp, size = self._backend.xp, self._size
        self._backend.check_room(8 * size * padded(size), f"a dense basis of dimension {size}")
        self._square = xp.zeros((size, padded(size)))
        self._square[:, :p] = matrix[:p, :size].T if self.full_side else matrix[:size, :p]
        self._square[p:, p:size] = self._unit * xp.eye(size - p)
        self._given, self._solved, self._spare, self._row = (
            xp.zeros((VECTORS, padded(size))) for _ in range(4)
        )
        self.p, self._rows, self._columns = p, np.arange(size), np.arange(size)
        self._upload_orders()
        self._inner.reshape(size, size)
        return self._inner.factorize(self._square, size, check_time)

    def solve(self, matrix: Array, transposed: int, rhs: Array, out: Array, count: int) -> None:
        take, size, p = self._backend.xp.take, self._size, self.p
        rows, by_row, columns, by_column = self._orders
        if transposed == self.full_side:
            signed = -rhs[:count, :size]
            if not transposed:
                signed[:, :p] = rhs[:count, :p]
            self._given[:count, :size] = take(signed, by_row, axis=1)
            self._inner.solve(self._square, PLAIN, self._given, self._solved, count)
            out[:count, :size] = -self._unit * take(self._solved[:count], columns, axis=1)
        else:
            self._spare[:count, :p], self._spare[:count, p:] = rhs[:count, :p], 0.0
            self._row[:count, :size] = take(self._spare[:count], by_column, axis=1)
            self._inner.solve(self._square, TRANSPOSED, self._row, self._spare, count)
            out[:count, :p] = take(self._spare[:count], rows[:p], axis=1)

    def update(self, row: Array, column: Array, leaving: int, entering: int, pivot: float) -> None:
        size, p = self._size, self.p
        own, other = (entering, leaving) if self.full_side else (leaving, entering)
        replaced, spare = int(self._columns[own]), self._spare[ALPHA]
        spare[:p], spare[p:] = (column if self.full_side else row)[ALPHA, :p], 0.0
        if own >= p:
            spare[own] = self._unit
        self._row[ALPHA, :size] = self._backend.xp.take(spare, self._orders[1])
        self._inner.update(self._row, self._solved, replaced, size, -self._unit * pivot)
        self._square[:, replaced] = -self._given[ALPHA, :size]
        change = dimension_change(p, leaving, entering)
        if change:
            corner = min(p, p + change)
            _swap(self._columns, own, corner)
            _swap(self._rows, own if change > 0 else other, corner)
        elif own >= p:
            _swap(self._rows, own, other)
        self.p += change
        self._upload_orders()

    def _upload_orders(self) -> None:
        """Put the row and the column order, and their inverses, on the device."""
        orders = np.empty((4, self._size), np.int64)
        orders[0], orders[2] = self._rows, self._columns
        orders[1, self._rows] = orders[3, self._columns] = np.arange(self._size)
        uploaded = self._backend.upload(orders)
        self._orders = [uploaded[k] for k in range(4)]

    def needs_refactorization(self) -> bool:
        return self._inner.needs_refactorization()

    def inverse(self, matrix: Array, check_time: CheckTime = no_limit) -> Array:
        return fresh_inverse(self._backend, matrix, self.p, check_time)


def _swap(order: Integers, a: int, b: int) -> None:
    order[a], order[b] = order[b], order[a]

"""An exact factor of B: Gaussian elimination while it is sparse, then a dense solver."""

import heapq
from collections import defaultdict
from operator import mul
from typing import NamedTuple, Protocol

from rlugpu._backend.interface import CheckTime
from rlugpu._exact.bareiss import Bareiss
from rlugpu._exact.numbers import (
    HAS_FLINT,
    ZERO,
    Number,
    Sparse,
    over_one_denominator,
    ratio,
    total,
)

_DENSE_FROM = 0.15  # the density from which elimination stops, as fill would swell the fractions


class _Step(NamedTuple):
    row: int
    column: int
    pivot: Number
    others: Sparse  # the rest of the pivot row
    multipliers: Sparse  # by row: the multiple of the pivot row that was subtracted


class IntegerSystem(Protocol):
    """A dense integer matrix. ``solve`` needs it to be nonsingular (``is_nonsingular``)."""

    is_nonsingular: bool

    def independent(self) -> tuple[list[int], list[int]]:
        """The rows and the columns of a largest nonsingular submatrix."""

    def solve(self, rhs: list[int], transposed: bool) -> tuple[list[int], int]:
        """The solution's numerators, and their common denominator."""


def _integer_system(rows: list[list[int]], check_time: CheckTime) -> IntegerSystem:
    if not HAS_FLINT:
        return Bareiss(rows, check_time)
    from rlugpu._exact.dixon import Dixon

    return Dixon(rows, check_time)


class ExactFactor:
    """Overwrites ``rows``. ``is_nonsingular`` and ``independent`` are as in ``IntegerSystem``."""

    def __init__(self, rows: list[Sparse], width: int, check_time: CheckTime) -> None:
        self._rows, self._check_time, self._steps = dict(enumerate(rows)), check_time, list[_Step]()
        self._columns = {j: set[int]() for j in range(width)}
        for i, row in enumerate(rows):
            for j in row:
                self._columns[j].add(i)
        self._eliminate()
        self._dense_rows = [i for i, row in self._rows.items() if row]
        self._dense_columns = [j for j, members in self._columns.items() if members]
        rest, self._row_scales = [], []
        for i in self._dense_rows:
            check_time()
            entries = (self._rows[i].get(j, ZERO) for j in self._dense_columns)
            integers, scale = over_one_denominator(entries)
            rest.append(integers)
            self._row_scales.append(scale)
        self._dense = _integer_system(rest, check_time) if rest else None
        is_whole = len(self._steps) + len(rest) == len(rows) == width
        self.is_nonsingular = is_whole and (self._dense is None or self._dense.is_nonsingular)

    def independent(self) -> tuple[list[int], list[int]]:
        rows, columns = self._dense.independent() if self._dense else ([], [])
        rows = [step.row for step in self._steps] + [self._dense_rows[k] for k in rows]
        columns = [step.column for step in self._steps] + [self._dense_columns[k] for k in columns]
        return rows, columns

    def _eliminate(self) -> None:
        """Pivot while sparse: on singleton rows, else on the shortest column's shortest row."""
        rows, columns = self._rows, self._columns
        count = sum(map(len, rows.values()))
        singles = [i for i, row in rows.items() if len(row) == 1]
        heapq.heapify(queue := [(len(members), j) for j, members in columns.items()])
        while singles or queue:
            if singles:
                if len(rows.get(i := singles.pop(), ())) != 1:
                    continue
                (j,) = rows[i]
            else:
                length, j = heapq.heappop(queue)
                if not length or length != len(columns.get(j, ())):
                    continue
                if length > 1 and count >= _DENSE_FROM * len(rows) * len(columns):
                    return
                i = min(columns[j], key=lambda k: len(rows[k]))
            count -= sum(len(rows[k]) for k in columns[j])
            step = self._pivot(i, j)
            count += sum(len(rows[k]) for k in step.multipliers)
            singles += [k for k in step.multipliers if len(rows[k]) == 1]
            for other in step.others:
                heapq.heappush(queue, (len(columns[other]), other))

    def _pivot(self, i: int, j: int) -> _Step:
        others, columns, multipliers = self._rows.pop(i), self._columns, {}
        pivot = others.pop(j)
        for other in others:
            columns[other].remove(i)
        for k in columns.pop(j) - {i}:
            self._check_time()
            row = self._rows[k]
            multiplier = multipliers[k] = row.pop(j) / pivot
            for other, entry in others.items():
                if value := row.get(other, ZERO) - multiplier * entry:
                    row[other] = value
                    columns[other].add(k)
                else:
                    del row[other]
                    columns[other].remove(k)
        self._steps.append(step := _Step(i, j, pivot, others, multipliers))
        return step

    def solve(self, rhs: list[Number], transposed: bool = False) -> list[Number]:
        """Solve with B or B'. Back substitution factors out the dense part's long denominator."""
        rhs, found, denominator = rhs.copy(), [ZERO] * len(rhs), 1
        owed = defaultdict[int, list[Number]](list)  # terms to subtract, saved up for ``total``
        given, unknown = self._dense_rows, self._dense_columns
        if transposed:
            given, unknown = unknown, given
        for i, j, pivot, others, multipliers in self._steps:
            self._check_time()
            if (own := j if transposed else i) in owed:
                rhs[own] -= total(owed.pop(own))
            if value := rhs[j] / pivot if transposed else rhs[i]:
                for k, entry in (others if transposed else multipliers).items():
                    owed[k].append(entry * value)
        for k, terms in owed.items():
            rhs[k] -= total(terms)
        if self._dense is not None:
            ones = [1] * len(given)  # the scales of the rows apply to one side or the other
            before, after = (ones, self._row_scales) if transposed else (self._row_scales, ones)
            whole, divisor = over_one_denominator(map(mul, (rhs[k] for k in given), before))
            numerators, denominator = self._dense.solve(whole, transposed)
            denominator *= divisor
            for k, top, scale in zip(unknown, numerators, after, strict=True):
                found[k] = ratio(top * scale)
        for i, j, pivot, others, multipliers in reversed(self._steps):
            self._check_time()
            entries = multipliers if transposed else others
            later = total([entry * found[k] for k, entry in entries.items()])
            if transposed:
                found[i] = rhs[j] * denominator / pivot - later
            else:
                found[j] = (rhs[i] * denominator - later) / pivot
        return [value / denominator for value in found]

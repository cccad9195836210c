"""A problem's numbers as the writers take them, floats or exact fractions, and their text."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from decimal import Context, Inexact
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rlugpu._errors import FormatWarning, InputError
from rlugpu._formats.decimals import LONGEST, Number
from rlugpu._lp.arrays import INFINITE_BOUND
from rlugpu._lp.exact_solution import fraction_text
from rlugpu._lp.problem import Problem
from rlugpu._lp.sparse_matrix import SparseMatrix

_BOUNDS = ("row_lower", "row_upper", "lower", "upper")
_MOST_DIGITS = 60  # of a decimal, which all solvers read; enough for a float such as 0.1


def number(value: Number) -> str:
    """Text that reads back exactly: a float's shortest, and a fraction's under ``exact=True``."""
    if isinstance(value, float):
        return repr(math.copysign(1e30, value) if math.isinf(value) else value).removesuffix(".0")
    context = Context(prec=_MOST_DIGITS)
    decimal = context.divide(*value.as_integer_ratio())
    if len(text := fraction_text(value) if context.flags[Inexact] else f"{decimal:g}") > LONGEST:
        raise InputError(
            f"a fraction has {len(text):,} characters, but a file's limit is {LONGEST:,}"
        )
    return text


def warn_of_rounding(problem: Problem, name: str, format: str) -> None:
    """Warn unless the text of the nearest floats is exactly the problem's fractions."""
    lower, upper = problem.row_lower, problem.row_upper
    # MPS holds a ranged row's other bound as a difference, which is taken in floats.
    is_range = (format == "mps") & (lower > -np.inf) & (lower < upper) & (upper < np.inf)
    rounded = [
        value
        for (argument, i, _), value in problem._unrounded.items()
        if Fraction(repr(float(value))) != value
        or _is_lost_bound(argument, value)
        or (argument.startswith("row") and is_range[i])
    ]
    if rounded:
        example = text if len(text := fraction_text(rounded[0])) <= 60 else f"{text[:60]}..."
        cause = f"exact numbers such as {example} are rounded to floats, {len(rounded):,} in all"
        warnings.warn(
            f"{name}: {cause}; write's exact=True, or convert --exact, keeps them", FormatWarning, 3
        )


def _is_lost_bound(argument: str, value: Fraction) -> bool:
    return argument in _BOUNDS and abs(value) >= INFINITE_BOUND


class WrittenNumbers:
    """The problem's floats; or, if ``exact``, the fraction that each finite number stands for."""

    def __init__(self, problem: Problem, exact: bool) -> None:
        self._problem, self._exact = problem, exact
        self._held = defaultdict[str, dict[tuple[int, int], Fraction]](dict)
        for (argument, i, j), value in problem._unrounded.items() if exact else ():
            if _is_lost_bound(argument, value):
                cause = "a file cannot hold it exactly, since a bound of 1e20 or more means none"
                raise InputError(f"{argument}[{max(i, j)}] is {float(value):g}: {cause}")
            self._held[argument][i, j] = value
        self.c, self.row_lower, self.row_upper, self.lower, self.upper, (self.offset,) = map(
            self._vector, ("c", *_BOUNDS, "offset")
        )

    def _vector(self, argument: str) -> list[Number]:
        values = np.atleast_1d(getattr(self._problem, argument)).tolist()
        if self._exact:
            values = [Fraction(value) if math.isfinite(value) else value for value in values]
            for (i, j), value in self._held[argument].items():
                values[max(i, j)] = value
        return values

    def matrix_lines(self, by_column: bool) -> Iterator[tuple[list[int], list[Number]]]:
        """The indices and the entries of each row, or each column, in order."""
        matrix = self._problem._matrix.T if by_column else self._problem._matrix
        starts, at, entries = SparseMatrix.of_triplets(matrix.triplets(), matrix.shape).by_rows()
        held = defaultdict[int, dict[int, Number]](dict)
        for (i, j), value in self._held["A"].items():
            held[j if by_column else i][i if by_column else j] = value
        for k, (first, last) in enumerate(pairwise(starts.tolist())):
            indices, values = at[first:last].tolist(), entries[first:last].tolist()
            if self._exact:  # a fraction may be so small that the matrix of floats lacks it
                line = dict(zip(indices, map(Fraction, values), strict=True)) | held.pop(k, {})
                indices, values = list(line), list(line.values())
            yield indices, values

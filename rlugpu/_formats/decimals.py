"""A file's numbers as they are written, for ``read(path, exact=True)``."""

import math
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

from rlugpu._lp.arrays import has_absurd_exponent
from rlugpu._lp.problem import Problem

_LONGEST = 20_000  # characters


def as_written(text: str) -> Any:
    """A fraction, or an infinity where ``float`` gives one. A ``ValueError`` says why not."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        value = None
    if value is None or has_absurd_exponent(value) or len(text) > _LONGEST:
        raise ValueError(f"{text[:40]!r} is too large, too small or too long to be read exactly")
    return float(value) if math.isinf(value) else Fraction(value)


def with_entries(problem: Problem, entries: dict[tuple[int, int], Any]) -> Problem:
    """With those entries of its matrix that floats do not hold. Row -1 is the objective."""
    lost = {
        ("A" if i >= 0 else "c", i, j): value
        for (i, j), value in entries.items()
        if value != float(value)
    }
    return problem._with(_unrounded=problem._unrounded | lost)

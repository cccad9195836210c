"""A file's numbers: floats, or for ``read(path, exact=True)`` fractions, as they are written."""

import math
from decimal import Decimal, InvalidOperation
from fractions import Fraction

from rlugpu._lp.arrays import INFINITE_BOUND, has_absurd_exponent
from rlugpu._lp.problem import Problem

Number = float | Fraction  # as a parser holds it: a fraction if the read is exact
_LONGEST = 20_000  # characters


def as_written(text: str) -> Number:
    """The text's exact value, or an infinity where ``float`` gives one, or a ``ValueError``."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        value = None
    if value is None or has_absurd_exponent(value) or len(text) > _LONGEST:
        raise ValueError(f"{text[:40]!r} is too large, too small or too long to be read exactly")
    return float(value) if math.isinf(value) else Fraction(value)


def as_bound(value: Number) -> Number:
    return value if -INFINITE_BOUND < value < INFINITE_BOUND else math.copysign(math.inf, value)


def with_entries(problem: Problem, entries: dict[tuple[int, int], Number]) -> Problem:
    """The problem, also keeping those entries that a float would round. Row -1 is the objective."""
    lost = {
        ("A" if i >= 0 else "c", i, j): value
        for (i, j), value in entries.items()
        if value != float(value)
    }
    return problem._with(_unrounded=problem._unrounded | lost)

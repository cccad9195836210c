"""A file's numbers: decimals or fractions such as 2/3, read as floats or exactly."""

import math
import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction

from rlugpu._lp.arrays import INFINITE_BOUND
from rlugpu._lp.problem import Problem
from rlugpu._lp.rationals import has_absurd_exponent

Number = float | Fraction  # as a parser holds it: a fraction if the read is exact
LONGEST = 20_000  # characters
UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_FRACTION = re.compile(rf"([-+]?(?>{UNSIGNED}))/({UNSIGNED})")


def may_hold_fractions(text: str) -> bool:
    """Whether any slash stands between digits, if only in a name or a comment."""
    return bool(re.search(r"/(?<=[0-9.]/)[0-9.]", text))


def fraction(text: str, exact: bool) -> Number:
    """The value of text such as 2/3, rounded just once unless ``exact``, or a ``ValueError``."""
    if not (parts := _FRACTION.fullmatch(text)):
        raise ValueError(f"{text[:40]!r} is not a number")
    top, bottom = (Fraction(_decimal(part)) for part in parts.groups())
    if not bottom:
        raise ValueError(f"{text[:40]!r} divides by zero")
    try:
        rounded = float(value := top / bottom)
    except OverflowError:
        return math.inf if top > 0 else -math.inf
    return value if exact else rounded


def as_written(text: str) -> Number:
    """A decimal's exact value, or an infinity where ``float`` gives one, or a ``ValueError``."""
    value = _decimal(text)
    return float(value) if math.isinf(value) else Fraction(value)


def _decimal(text: str) -> Decimal:
    try:
        value = Decimal(text)
    except InvalidOperation:
        value = None
    if value is None or has_absurd_exponent(value) or len(text) > LONGEST:
        raise ValueError(f"{text[:40]!r} is too large, too small or too long to be read exactly")
    return value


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

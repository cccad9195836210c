"""FLINT's rationals, to and from floats and fractions."""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple

try:
    from flint import fmpq, fmpz, fmpz_mat, nmod_mat
except ModuleNotFoundError as error:
    _REMEDY = 'exact answers need python-flint: in rlugpu\'s folder run pip install ".[exact]"'
    raise ModuleNotFoundError(_REMEDY, name=error.name) from error

__all__ = ["fmpq", "fmpz", "fmpz_mat", "nmod_mat"]

Number = Any  # an fmpq
Sparse = dict[int, Number]  # a vector, of which what is absent is zero
ZERO = fmpq(0)
LARGEST = sys.float_info.max


class _LowestTerms(NamedTuple):
    numerator: int
    denominator: int


Rational.register(_LowestTerms)  # so that Fraction does not look for a common divisor again


def rational(value: float | Fraction) -> Number:
    return fmpq(*value.as_integer_ratio())


def fraction(value: Number) -> Fraction:
    terms: Any = _LowestTerms(int(value.p), int(value.q))
    return Fraction(terms)


def rounded(value: Number) -> float:
    try:
        return int(value.numerator) / int(value.denominator)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def signed(value: Number) -> float:
    """Rounded, but finite, and zero only if it is."""
    size = min(max(abs(rounded(value)), math.ulp(0.0)), LARGEST)
    return 0.0 if value == 0 else size if value > 0 else -size


def over_one_denominator(values: Iterable[Number]) -> tuple[list[Any], Any]:
    """Sums of the numerators then need no greatest common divisors, which cost the most."""
    values, common = list(values), fmpz(1)
    for value in values:
        if common % value.q:
            common = common.lcm(value.q)
    return [value.p * (common // value.q) for value in values], common

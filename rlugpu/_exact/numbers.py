"""Rational numbers, to and from floats: FLINT's if it is installed, and else Python's own."""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction
from numbers import Rational
from typing import NamedTuple, cast

import numpy as np

from rlugpu_kernels.layout import Floats

try:
    import flint

    HAS_FLINT, ratio, _lcm = True, flint.fmpq, flint.fmpz.lcm
except ModuleNotFoundError:
    HAS_FLINT, ratio, _lcm = False, Fraction, math.lcm

Number = Fraction  # or FLINT's fmpq, which has the same operators
Sparse = dict[int, Number]  # a vector whose absent entries are zero
ZERO: Number = ratio(0)
LARGEST = sys.float_info.max


class _LowestTerms(NamedTuple):
    numerator: int
    denominator: int


Rational.register(_LowestTerms)  # so that Fraction does not look for a common divisor again


def rational(value: float | Fraction) -> Number:
    return ratio(*value.as_integer_ratio())


def fraction(value: Number) -> Fraction:
    return Fraction(cast(Rational, _LowestTerms(int(value.numerator), int(value.denominator))))


def rounded(value: Number) -> float:
    try:
        return int(value.numerator) / int(value.denominator)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def as_floats(values: Sparse, size: int) -> Floats:
    floats = np.zeros(size)
    floats[list(values)] = [rounded(value) for value in values.values()]
    return floats


def signed(value: Number) -> float:
    """Round to a finite float of the same sign, so that only zero becomes zero."""
    magnitude = min(max(abs(rounded(value)), math.ulp(0.0)), LARGEST)
    return 0.0 if value == 0 else magnitude if value > 0 else -magnitude


def over_one_denominator(values: Iterable[Number]) -> tuple[list[int], int]:
    """The numerators over a common denominator, and that. Summing them needs no costly gcd."""
    values, common = list(values), ZERO.denominator
    for value in values:
        if common % value.denominator:
            common = _lcm(common, value.denominator)
    return [value.numerator * (common // value.denominator) for value in values], common

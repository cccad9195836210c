"""Rational numbers, to and from floats: FLINT's if it is installed, and else Python's own."""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction
from numbers import Rational
from operator import add
from typing import NamedTuple, cast

import numpy as np

from rlugpu._backend.interface import CheckTime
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
_FEW = 16  # terms, which a running sum adds faster
_SHORT = 256  # bits; the length of a shorter integer hardly affects its cost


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


def exponent(value: Number) -> int:
    """log2 of the magnitude, to within 1."""
    return value.numerator.bit_length() - value.denominator.bit_length()


def as_floats(values: Sparse, size: int) -> Floats:
    floats = np.zeros(size)
    floats[list(values)] = [rounded(value) for value in values.values()]
    return floats


def signed(value: Number) -> float:
    """Round to a finite float of the same sign, so that only zero becomes zero."""
    magnitude = min(max(abs(rounded(value)), math.ulp(0.0)), LARGEST)
    return 0.0 if value == 0 else magnitude if value > 0 else -magnitude


def over_one_denominator(values: Iterable[Number]) -> tuple[list[int], int]:
    """The numerators over a common denominator, and that."""
    values, common = list(values), ZERO.denominator
    for value in values:
        if common % value.denominator:
            common = _lcm(common, value.denominator)
    return [value.numerator * (common // value.denominator) for value in values], common


def total(terms: Iterable[Number]) -> Number:
    """The sum, taken in pairs. A running sum of unlike fractions would take quadratic time."""
    terms = list(terms)
    while len(terms) > _FEW:
        terms = [*map(add, terms[::2], terms[1::2]), *terms[len(terms) & ~1 :]]
    return sum(terms, ZERO)


class SharedDenominators:
    """A vector as integers over a few denominators, so that products with it need few gcds.

    Values share a denominator only while it stays within twice the length of their own. One for
    all would be as long as all unlike denominators together, and so would each numerator.
    """

    def __init__(self, values: list[Number], check_time: CheckTime) -> None:
        self._denominators, self._groups, room = list[int](), [0] * len(values), 0
        shared, lengths = self._denominators, [value.denominator.bit_length() for value in values]
        for k in sorted(range(len(values)), key=lengths.__getitem__):
            check_time()
            own = values[k].denominator
            if shared and (common := _lcm(shared[-1], own)).bit_length() <= room:
                shared[-1] = common
            else:
                shared.append(own)
                room = 2 * lengths[k] + _SHORT
            self._groups[k] = len(shared) - 1
        pairs = zip(values, self._groups, strict=True)
        self._numerators = [v.numerator * (shared[group] // v.denominator) for v, group in pairs]

    def dot(self, weights: Sparse) -> Number:
        sums, groups, numerators = dict[int, Number](), self._groups, self._numerators
        if len(self._denominators) == 1:
            whole = sum((weight * numerators[k] for k, weight in weights.items()), ZERO)
            return whole / self._denominators[0]
        for k, weight in weights.items():
            sums[groups[k]] = sums.get(groups[k], ZERO) + weight * numerators[k]
        return total(part / self._denominators[group] for group, part in sums.items())

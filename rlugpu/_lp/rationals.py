"""The exact value of a user's number, of whatever library. No such library is imported."""

import math
import sys
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

Unchecked = Any  # an argument told apart by duck typing, so as not to import its library
_LARGEST_EXPONENT = 5000  # of ten; a number like 1e-999999999 would take hours to make a fraction


class Inexact(Fraction):
    """The float that stands in for a number such as sqrt(2). ``exact=True`` refuses it."""

    __slots__ = ()


def has_absurd_exponent(entry: object) -> bool:
    return isinstance(entry, Decimal) and abs(entry.adjusted()) > _LARGEST_EXPONENT


def exact_value(entry: Unchecked) -> Fraction | float:
    """A fraction, or a float if that is the very number. Raises as ``float`` does."""
    if isinstance(entry, float | Fraction):
        return entry
    if isinstance(entry, str | bytes):
        entry = _decimal(entry.decode() if isinstance(entry, bytes) else entry)
    elif getattr(entry, "ndim", None) == 0 and hasattr(entry, "item"):
        entry = entry.item()  # an array's scalar, on any device
    if hasattr(entry, "numerator") and hasattr(entry, "denominator"):
        parts = entry.numerator, entry.denominator  # in Sage these are methods
        return Fraction(*(int(part() if callable(part) else part) for part in parts))
    if hasattr(entry, "as_integer_ratio") and not hasattr(entry, "__float__"):
        return Fraction(*map(int, entry.as_integer_ratio()))
    if math.isnan(nearest := float(entry)):
        return nearest
    if math.isinf(nearest):
        is_infinite = entry == nearest
        return nearest if is_infinite else Inexact(math.copysign(sys.float_info.max, nearest))
    # Of mpmath's lazy constants (which are callable) and of balls, ``_mpf_`` is only an estimate.
    if callable(entry) or (hasattr(entry, "rad") and entry.rad() != 0):
        return Inexact(nearest)
    if hasattr(entry, "_mpf_"):  # the binary floats of mpmath, SymPy, gmpy2 and FLINT
        sign, mantissa, exponent, length = map(int, entry._mpf_)
        if mantissa and abs(exponent + length) > _LARGEST_EXPONENT * math.log2(10):
            raise ValueError("an exponent is absurd")
        return (-1) ** sign * mantissa * Fraction(2) ** exponent if mantissa else 0.0
    if has_absurd_exponent(entry):
        raise ValueError("an exponent is absurd")
    if hasattr(entry, "as_integer_ratio"):
        return Fraction(*map(int, entry.as_integer_ratio()))
    return nearest if entry == nearest else Inexact(nearest)


def _decimal(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:
        raise ValueError(f"could not convert string to float: {text[:40]!r}") from None

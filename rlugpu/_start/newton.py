"""The linear system of a Newton step, for positive diagonal D and E::

-D dx + A' dy = g
 A dx + E  dy = h
"""

from typing import NamedTuple, Protocol

from rlugpu._backend.interface import Array


class Breakdown(Exception):
    """The system cannot be factorised or solved in float64."""


class Solved(NamedTuple):
    dx: Array
    dy: Array
    activity: Array  # A dx
    prices: Array  # A' dy


class NewtonSystem(Protocol):
    def factorize(self, column_weights: Array, row_weights: Array, typical: float) -> None:
        """Factorise with these as D and E. ``typical`` is a typical entry of D, and of 1 / E."""

    def solve(self, g: Array, h: Array) -> Solved: ...

    def raise_precision(self) -> bool:
        """Factorise more safely from now on. Returns False if there is no safer level."""

"""What the simplex method needs of a factor."""

from typing import Protocol

from rlugpu._backend.interface import Array, Backend, CheckTime, no_limit

NEITHER = -1  # as ``full_side``


class AnyFactor(Protocol):
    """What the drivers ask of a factor, dense or sparse."""

    p: int
    refining: bool  # whether solves should be as accurate as possible, at extra cost

    @property
    def updates(self) -> int:
        """The number of updates since the last factorisation."""

    def needs_refactorization(self) -> bool:
        """Whether a fresh factorisation is now cheaper than going on, or room has run out."""


class Factor(AnyFactor, Protocol):
    """Solves with B, the leading p by p corner of a permuted matrix, and follows its changes.

    Vectors come stacked, ``count`` at a time, in the leading entries of each row.
    """

    full_side: int  # which solves also fill the entries beyond p: PLAIN, TRANSPOSED or NEITHER

    def reshape(self, m: int, n: int) -> bool:
        """Note the matrix's shape. False if the factor does not survive the change."""

    def factorize(self, matrix: Array, p: int, check_time: CheckTime = no_limit) -> bool:
        """Factorise B; False if B is singular, which leaves the factor unusable."""

    def solve(self, matrix: Array, transposed: int, rhs: Array, out: Array, count: int) -> None:
        """``out = B^-1 rhs``, or ``B^-T rhs``."""

    def update(self, row: Array, column: Array, leaving: int, entering: int, pivot: float) -> None:
        """Update for a pivot whose row and column came from the last two solves.

        ``leaving < p`` is a column and ``entering < p`` a row, which gives Gleixner's four cases.
        """

    def inverse(self, matrix: Array, check_time: CheckTime = no_limit) -> Array:
        """B^-1 as a dense array, to be read only."""


def dimension_change(p: int, leaving: int, entering: int) -> int:
    """+1 if B grows, -1 if it shrinks, 0 if a row or a column is swapped."""
    return (leaving >= p) - (entering < p)


def fresh_inverse(backend: Backend, matrix: Array, p: int, check_time: CheckTime) -> Array:
    if p == 0:
        return matrix[:0, :0]
    return backend.invert(*backend.lu_factor(matrix[:p, :p], check_time), check_time)

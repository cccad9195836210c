"""Dixon's p-adic solver for a dense system, a digit at a time.

FLINT can do all this in one call, but that call would ignore the time limit and Ctrl-C.
"""

from flint import fmpz, fmpz_mat, nmod_mat

from rlugpu._backend.interface import CheckTime

_PRIMES = (2**62 - 57, 2**62 - 87)  # the second, in case the first divides the determinant
_GROWTH = 1.4  # the factor by which the digits grow between attempts at reconstruction


class Dixon:
    """An ``IntegerSystem`` that inverts the matrix modulo a prime, and lifts each solution."""

    def __init__(self, rows: list[list[int]], check_time: CheckTime) -> None:
        self._matrix, self._check_time, self.is_nonsingular = fmpz_mat(rows), check_time, False
        for prime in _PRIMES if self._matrix.nrows() == self._matrix.ncols() else ():
            try:
                self._inverse = nmod_mat(self._matrix, prime).inv()
                self._prime, self.is_nonsingular = prime, True
                return
            except ZeroDivisionError:
                check_time()

    def independent(self) -> tuple[list[int], list[int]]:
        residues = nmod_mat(self._matrix, _PRIMES[0])
        return _pivot_columns(residues.transpose()), _pivot_columns(residues)

    def solve(self, rhs: list[int], transposed: bool) -> tuple[list[int], int]:
        if transposed:
            return self._lift(self._matrix.transpose(), self._inverse.transpose(), rhs)
        return self._lift(self._matrix, self._inverse, rhs)

    def _lift(self, matrix: fmpz_mat, inverse: nmod_mat, rhs: list[int]) -> tuple[list[int], int]:
        size, prime = len(rhs), self._prime
        given = rest = fmpz_mat(size, 1, rhs)
        total, modulus, count, due = fmpz_mat(size, 1), fmpz(1), 0, 2.0
        while True:
            self._check_time()
            digits = fmpz_mat(size, 1, list(map(int, (inverse * nmod_mat(rest, prime)).entries())))
            rest = (rest - matrix * digits) / prime
            total, modulus, count = total + digits * modulus, modulus * prime, count + 1
            if count >= due:
                due, found = _GROWTH * count, self._fractions(total.entries(), modulus)
                if found and matrix * fmpz_mat(size, 1, found[0]) == given * found[1]:
                    return found

    def _fractions(self, residues: list[int], modulus: fmpz) -> tuple[list[int], int] | None:
        """Wang's rational reconstruction: numerators and their denominator, or None if too early.

        The first entry reveals most of the common denominator, which makes the others cheap.
        """
        bound, common, half = (modulus // 2).isqrt(), fmpz(1), modulus // 2
        for residue in residues:
            before, rest, last, factor = modulus, residue * common % modulus, fmpz(0), fmpz(1)
            while rest > bound:
                self._check_time()
                quotient, remainder = divmod(before, rest)
                before, rest, last, factor = rest, remainder, factor, last - quotient * factor
            if (common := common * abs(factor)) > bound:
                return None
        return [(residue * common + half) % modulus - half for residue in residues], common


def _pivot_columns(matrix: nmod_mat) -> list[int]:
    echelon, rank = matrix.rref()
    return [next(j for j, entry in enumerate(row) if entry) for row in echelon.tolist()[:rank]]

"""Solves with a basis in twice the precision, which tell a small true entry from round-off."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rlugpu._backend.lazy_scipy import SciPySparse
from rlugpu._exact.refinement import accurate_product
from rlugpu._exact.refinement import added as added
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import BASIC
from rlugpu._lp.result import Status
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import RAY_ROUNDING, Floats

_ROUNDS = 8
_FINEST = 1e-29  # the error of a sum in twice the precision, relative to its terms
_SAMPLES = 3


class _System(NamedTuple):
    """A or its transpose, its scales, the equations that hold, and a float64 solve of those."""

    matrix: Matrix
    before: Floats
    after: Floats
    is_held: NDArray[np.bool_]
    solve: Callable[[Floats], Floats]
    errors: SciPySparse  # how uncertain each scaled entry is


class AccurateSolver:
    """Each result has a row of high parts and one of low parts, for the columns and then the rows.

    An entry is set to zero if the rounding of the matrix's own entries could explain it, as it
    explains 0.1 + 0.2 - 0.3. How small it is beside the other entries does not matter.
    """

    def __init__(self, tableau: Tableau) -> None:
        self._tableau, self._n = tableau, tableau.n
        self.matrix = tableau.scaled.compressed()
        self._weights = np.random.default_rng(0).standard_normal((_SAMPLES, tableau.m + tableau.n))

    def values(self, nonbasic: Floats) -> Floats:
        """All the variables' values, given those of the nonbasic ones."""
        (columns, rows), system = np.split(nonbasic, [self._n]), self._systems[0]
        x, activity = self._refined(system, columns * ~self._systems[1].is_held, rows)
        return np.c_[x, np.where(system.is_held, [rows, 0 * rows], activity)]

    def reduced_costs(self, costs: Floats) -> Floats:
        """The reduced costs for these costs of the columns. The rows' costs must be zero."""
        system, (columns, rows) = self._systems[1], np.split(costs, [self._n])
        y, excess = self._refined(system, rows, columns, is_relative=True)
        return np.c_[-excess * ~system.is_held, y]

    def is_solution(self, vector: Floats, is_dual: bool) -> bool:
        """Whether these rates of the values, or reduced costs, meet each equation to rounding."""
        (matrix, magnitudes), columns, rows = self._sides[is_dual], *np.split(vector, [self._n])
        given, image = (rows, -columns) if is_dual else (columns, rows)
        allowed = RAY_ROUNDING * (magnitudes @ np.abs(given) + np.abs(image))
        return bool((np.abs(matrix @ given - image) <= allowed).all())

    @cached_property
    def _sides(self) -> list[tuple[SciPySparse, SciPySparse]]:
        return [(own, abs(own)) for own in (self.matrix, self.matrix.T)]

    @cached_property
    def _systems(self) -> tuple[_System, _System]:
        tableau, errors = self._tableau, abs(self.matrix)
        lp, rows, columns, _ = tableau.scaled
        # An entry whose last bits are zero, such as a whole number, was hardly rounded.
        is_exact = np.ldexp(np.frexp(errors.data)[0], 44) % 1 == 0
        is_exact |= lp.matrix.compressed().data % 1 == 0
        errors.data *= np.where(is_exact, _FINEST, RAY_ROUNDING)
        start = tableau.solution(Status.OPTIMAL).start
        return (
            _System(lp.matrix, columns, rows, start.rows != BASIC, tableau.solve_for_rows, errors),
            _System(
                lp.matrix.T,
                rows,
                columns,
                start.columns == BASIC,
                tableau.solve_for_columns,
                errors.T,
            ),
        )

    def _refined(
        self, system: _System, known: Floats, target: Floats, is_relative: bool = False
    ) -> tuple[Floats, Floats]:
        """Complete ``known`` so that its product meets ``target`` in the equations that hold.

        Returns it and its product, less ``target`` if ``is_relative``.
        """
        matrix, before, after, is_held, _, errors = system

        def solved(residual: Floats) -> Floats:
            size = np.abs(residual := residual * is_held).max(initial=0.0)
            return size * system.solve(residual / size) if size else 0 * known

        def product(pair: Floats) -> Floats:
            return accurate_product(matrix, pair, before, after)

        found, last = np.array([known, 0 * known]), np.inf
        for _ in range(_ROUNDS):
            found = added(found, change := solved(-added(product(found), -target)[0]))
            size, largest = np.abs(change).max(initial=0.0), np.abs(found[0]).max(initial=0.0)
            if size <= _FINEST * largest or size > last / 2:
                break
            last = size
        image = added(product(found), -target * is_relative)
        # Solves with random errors of the right sizes show how far each entry is uncertain.
        doubt = errors @ np.abs(found[0])
        samples = [solved(doubt * weights[: doubt.size]) for weights in self._weights]
        noise = np.abs([*samples, 4 * change]).max(axis=0) + 1e-10 * size * (known == 0)
        moves = [self._moved(system, own) for own in (*samples, 4 * change)]
        image_noise = np.max(moves, axis=0) + doubt + 1e-10 * size
        return found * (np.abs(found[0]) > noise), image * (np.abs(image[0]) > image_noise)

    @staticmethod
    def _moved(system: _System, change: Floats) -> Floats:
        return np.abs(system.matrix.times(change * system.before) * system.after)

"""Constraints that hide in the last bits of rows that are nearly dependent.

The rows of a network sum to zero. With noise in the entries they sum to a tiny row instead, which
constrains x as much as any other. Float64 can pivot on that sum only once it is a row of its own.
"""

from collections import defaultdict

import numpy as np

from rlugpu._backend.cpu import CPU
from rlugpu._exact.numbers import ZERO, Number, Sparse, ratio, rational, rounded, total
from rlugpu._exact.problem import ExactLp, ExactMatrix, ExactVector
from rlugpu._exact.vertex import Vertex
from rlugpu._lp.sparse_matrix import SparseMatrix

_NEGLIGIBLE = ratio(1, 10**9)  # relative to the largest of its kind


def with_hidden_rows(vertex: Vertex) -> ExactLp | None:
    """The LP with each violated row that tight rows nearly cancel replaced by what is left of it.

    Those tight rows become equations, so the result only guides the search for a basis.
    """
    lp, n = vertex.lp, vertex.lp.shape[1]
    rows, sides = dict[int, Sparse](), (dict[int, Number](), dict[int, Number]())
    for i in np.flatnonzero(np.any(vertex.gaps[:, n:] < 0, axis=0)).tolist():
        weights = _cancelling_weights(vertex, i)
        if rest := _remainder(lp, weights):
            size, held = (
                _largest(rest),
                {k: vertex.nonbasic_value(n + k) for k in weights if k != i},
            )
            rows[i] = {j: entry / size for j, entry in rest.items()}
            shift = total(weights[k] * value for k, value in held.items())
            for own, side in zip(sides, (lp.lower, lp.upper), strict=True):
                own |= {n + k: value for k, value in held.items()}
                if side.is_finite(n + i):
                    own[n + i] = (side.at(n + i) + shift) / size
    if not rows:
        return None
    lower, upper = lp.lower.changed(sides[0]), lp.upper.changed(sides[1])
    return ExactLp(lp.cost, _with_rows(lp.matrix, rows), lower, upper)


def _largest(values: Sparse) -> Number:
    return max(map(abs, values.values()), default=ZERO)


def _cancelling_weights(vertex: Vertex, i: int) -> Sparse:
    """Weights of the tight rows that cancel row i on the basic columns, rounded to stay short."""
    no_cost = ExactVector.of({}, vertex.lp.shape[1])
    y = vertex.row_duals(vertex.lp._replace(cost=no_cost), {i: ratio(1)})
    least, floats = _NEGLIGIBLE * _largest(y), ExactVector.of(y, vertex.lp.shape[0]).floats
    return {k: rational(floats.item(k)) for k, weight in y.items() if k == i or abs(weight) > least}


def _remainder(lp: ExactLp, weights: Sparse) -> Sparse:
    """The weighted sum of rows, if it is negligible beside its terms. Else nothing."""
    rows, rest, size = sorted(weights), defaultdict[int, Number](lambda: ZERO), ZERO
    for i, row in zip(rows, lp.matrix.block(np.array(rows), np.arange(lp.shape[1])), strict=True):
        size = max(size, abs(weights[i]) * _largest(row))
        for j, entry in row.items():
            rest[j] += weights[i] * entry
    return {j: a for j, a in rest.items() if a} if _largest(rest) < _NEGLIGIBLE * size else {}


def _with_rows(matrix: ExactMatrix, rows: dict[int, Sparse]) -> ExactMatrix:
    old = matrix.floats.triplets()
    is_kept = ~np.isin(old[0], list(rows))
    new = zip(*((i, j, rounded(a)) for i in rows for j, a in rows[i].items()), strict=True)
    i, j, entries = (np.r_[part[is_kept], more] for part, more in zip(old, new, strict=True))
    floats = SparseMatrix.of_triplets((i, j, entries), matrix.floats.shape, False).on(CPU)
    return ExactMatrix(floats, matrix.unrounded | rows, matrix.check_time)

"""Predicting the size of the sparse factor of the interior method's Newton system."""

import numpy as np

from rlugpu._lp.matrix import Matrix
from rlugpu_kernels.sparse.fill import NONE, Cliques, count_fill
from rlugpu_kernels.sparse.records import Counts

_ROOM = 20  # places for cliques' members, for each edge and variable of the graph


def symbolic_factor_size(matrix: Matrix, most: float) -> tuple[float, float]:
    """The factor's entries and multiplications. Counting stops once the latter exceed ``most``."""
    (m, n), (starts, columns, _) = matrix.shape, matrix.by_rows()
    lengths = np.concatenate([matrix.counts, matrix.T.counts])
    is_sparse = lengths <= 10 * (m + n) ** 0.5  # as in AMD
    numbers = np.where(is_sparse, is_sparse.cumsum() - 1, NONE).astype(np.int32)
    ends = np.column_stack([np.repeat(numbers[:m], np.diff(starts)), numbers[m:][columns]])
    ends = ends[ends.min(axis=1) != NONE].ravel()
    variables, edges = int(np.count_nonzero(is_sparse)), ends.size // 2
    counts, cliques = np.bincount(ends, minlength=variables), edges + variables + 1
    members = np.empty(_ROOM * (edges + variables), np.int32)
    members[: ends.size] = ends

    def unset(size: int) -> Counts:
        return np.full(size, NONE, np.int32)

    graph = Cliques(
        counts.cumsum() - counts, counts.astype(np.int32),
        ends.argsort(kind="stable").astype(np.int32) // 2,
        2 * np.arange(cliques), np.full(cliques, 2, np.int32), members, unset(cliques),
        unset(cliques), unset(variables), unset(variables), unset(variables + 1), unset(variables),
        unset(variables),
    )  # fmt: skip
    return count_fill(graph, edges, m + n - variables, float(most))

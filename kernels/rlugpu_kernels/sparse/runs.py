"""The pivot loops of ``drivers``, compiled for a sparse matrix and its LU."""

from typing import NamedTuple

from rlugpu_kernels.drivers import Run, dual_pivots, primal_pivots
from rlugpu_kernels.jit.compiler import by_reference, fixed_kernel, helper
from rlugpu_kernels.layout import DUAL, PLAIN, PRIMAL, TRANSPOSED, Floats, Integers, Record
from rlugpu_kernels.sparse.pivoting import apply_pivot, choose, measure_pivot, ratio_test
from rlugpu_kernels.sparse.products import compute_row_or_column
from rlugpu_kernels.sparse.records import Factors, Graph, Places, TableauLine, Work
from rlugpu_kernels.sparse.refreshing import recompute, weigh
from rlugpu_kernels.sparse.updating import is_full, is_stale

_dual_pivots, _primal_pivots = helper(dual_pivots), helper(primal_pivots)


@by_reference
class SparseArrays(NamedTuple):
    """The sparse implementation of ``drivers.Pivots``. Python can call the methods too."""

    graph: Graph
    lu: Factors
    work: Work
    places: Places
    state: Floats
    row: TableauLine
    column: TableauLine
    points: Floats
    owners: Integers
    record: Record

    def choose_leaving(self) -> None:
        choose(self.state, self.places, self.column, DUAL, self.record)

    def choose_entering(self) -> None:
        choose(self.state, self.places, self.row, PRIMAL, self.record)

    def compute_row(self, count: int) -> None:
        compute_row_or_column(
            self.graph, self.lu, self.work, self.places, self.state,
            TRANSPOSED, self.row, self.column, count, self.owners, self.record,
        )  # fmt: skip

    def compute_column(self, count: int) -> None:
        compute_row_or_column(
            self.graph, self.lu, self.work, self.places, self.state,
            PLAIN, self.column, self.row, count, self.owners, self.record,
        )  # fmt: skip

    def dual_ratio_test(self) -> None:
        ratio_test(self.state, self.row, DUAL, self.points, self.owners, self.record)

    def primal_ratio_test(self) -> None:
        ratio_test(self.state, self.column, PRIMAL, self.points, self.owners, self.record)

    def measure_pivot(self, method: int) -> None:
        measure_pivot(self.state, self.row, self.column, method, self.record)

    def pivot(self, method: int) -> None:
        apply_pivot(
            self.graph, self.lu, self.work, self.places, self.state, self.row, self.column,
            self.owners, method, self.record,
        )  # fmt: skip

    def needs_refactorization(self) -> bool:
        return is_stale(self.lu) or is_full(self.lu)


@fixed_kernel
def run_dual(arrays: SparseArrays, most: int, trust: int, negligible: float) -> Run:
    return _dual_pivots(arrays, arrays.record[0], most, trust, negligible)


@fixed_kernel
def run_primal(arrays: SparseArrays, most: int, trust: int, negligible: float) -> Run:
    return _primal_pivots(arrays, arrays.record[0], most, trust, negligible)


@fixed_kernel
def refresh(arrays: SparseArrays, side: int, rounds: int, first: int, last: int) -> None:
    """Recompute a side's values unless ``rounds`` is 0, and then the weights of ``first:last``."""
    graph, lu, work = arrays.graph, arrays.lu, arrays.work
    places, state = arrays.places, arrays.state
    if rounds:
        recompute(graph, lu, work, places, state, side, rounds, arrays.record)
    weigh(graph, lu, work, places, state, side, first, last)

"""The drivers, compiled for a sparse matrix and its LU."""

from typing import NamedTuple

from rlugpu_kernels.cpu.compiler import fixed_kernel, helper, with_compiled_methods
from rlugpu_kernels.drivers import Run, dual_pivots, primal_pivots
from rlugpu_kernels.layout import DUAL, PLAIN, PRIMAL, TRANSPOSED, Floats, Integers, Record
from rlugpu_kernels.sparse.pivoting import apply_pivot, choose, measure_pivot, ratio_test
from rlugpu_kernels.sparse.products import compute_line
from rlugpu_kernels.sparse.records import Factors, Graph, Places, TableauLine, Work
from rlugpu_kernels.sparse.updating import is_full, is_worn

_dual_pivots, _primal_pivots = helper(dual_pivots), helper(primal_pivots)


@with_compiled_methods
class SparseArrays(NamedTuple):
    """See ``Pivots``. The methods can be called from Python too."""

    graph: Graph
    lu: Factors
    work: Work
    places: Places
    state: Floats
    row: TableauLine
    column: TableauLine
    points: Floats
    owners: Integers
    found: Integers
    record: Record

    def choose_leaving(self) -> None:
        choose(self.state, self.places, DUAL, self.record)

    def choose_entering(self) -> None:
        choose(self.state, self.places, PRIMAL, self.record)

    def compute_row(self, count: int) -> None:
        compute_line(
            self.graph, self.lu, self.work, self.places.where, self.places.variable, self.state,
            TRANSPOSED, self.row, self.column, count, self.owners, self.found, self.record,
        )  # fmt: skip

    def compute_column(self, count: int) -> None:
        compute_line(
            self.graph, self.lu, self.work, self.places.where, self.places.variable, self.state,
            PLAIN, self.column, self.row, count, self.owners, self.found, self.record,
        )  # fmt: skip

    def dual_ratio_test(self) -> None:
        ratio_test(self.state, self.row, DUAL, self.points, self.owners, self.record)

    def primal_ratio_test(self) -> None:
        ratio_test(self.state, self.column, PRIMAL, self.points, self.owners, self.record)

    def measure_pivot(self, method: int) -> None:
        measure_pivot(self.state, self.row, self.column, method, self.record)

    def pivot(self, method: int) -> None:
        apply_pivot(
            self.lu, self.work, self.places, self.state, self.row, self.column, self.owners,
            method, self.record,
        )  # fmt: skip

    def needs_care(self) -> bool:
        return is_worn(self.lu.counts) or is_full(self.lu.counts, self.lu.owner, self.lu.indices)


@fixed_kernel
def run_dual(arrays: SparseArrays, most: int, trust: int, negligible: float) -> Run:
    return _dual_pivots(arrays, arrays.record[0], most, trust, negligible)


@fixed_kernel
def run_primal(arrays: SparseArrays, most: int, trust: int, negligible: float) -> Run:
    return _primal_pivots(arrays, arrays.record[0], most, trust, negligible)

"""What the tableaus of one solve, or of one model, share."""

from collections import Counter

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._factor import new_factor
from rlugpu._matrix import Matrix
from rlugpu._matrix.density import looks_sparse
from rlugpu._options import Options
from rlugpu._presolve.scaling import Scaled
from rlugpu._program import Program
from rlugpu._simplex.dense_tableau import DenseTableau
from rlugpu._simplex.positive_edge import PositiveEdge
from rlugpu._simplex.tableau import Tableau


def wants_sparse(matrix: Matrix, options: Options) -> bool:
    if options.factor != "auto" or options.form != "reduced":
        return options.factor == "sparse"
    return looks_sparse(matrix)


class Engine:
    """The threads and the factor, chosen for a program."""

    def __init__(
        self, program: Program, backend: Backend, options: Options, factorizations: Counter[str]
    ) -> None:
        self.sparse = backend is CPU and wants_sparse(program.matrix, options)
        self.team, self.factorizations = backend.team(options.threads), factorizations
        self._backend, self._options = backend, options
        if self.sparse:
            from rlugpu._factor.sparse import SparseLu

            self.factor_name, self._sparse_factor = "sparse", SparseLu()
        else:
            self.factor_name = "inverse" if options.factor == "auto" else options.factor
            self._factor = new_factor(self.factor_name, options.form, backend, self.team)

    def new_tableau(self, scaled: Scaled, room: tuple[int, int] | None = None) -> Tableau:
        tableau = self._blank_tableau(scaled, room or scaled.program.matrix.shape)
        if self._options.pricing == "positive_edge":
            tableau.before_pricing = PositiveEdge(self._options.seed).before_pricing
        return tableau

    def _blank_tableau(self, scaled: Scaled, room: tuple[int, int]) -> Tableau:
        if self.sparse:
            from rlugpu._simplex.sparse_tableau import SparseTableau

            return SparseTableau(scaled, self.factorizations, room, self._sparse_factor)
        return DenseTableau(
            scaled, self._backend, self.factorizations, room, self.team, self._factor
        )

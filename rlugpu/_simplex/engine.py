"""What the tableaus of one solve, or of one model, share: the factor and the threads."""

from collections import Counter

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._factor import new_factor
from rlugpu._lp.density import looks_sparse
from rlugpu._lp.options import Options
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.counts import Counts
from rlugpu._simplex.dense_tableau import DenseTableau
from rlugpu._simplex.limits import Limits
from rlugpu._simplex.positive_edge import PositiveEdge
from rlugpu._simplex.tableau import Context, Tableau


class Engine:
    """Makes tableaus. ``factorizations`` counts, by reason, those not yet reported in a result."""

    def __init__(self, backend: Backend, factor: str, options: Options) -> None:
        self.backend, self._options, self._is_sparse = backend, options, factor == "sparse"
        self.thread_pool, self.form = backend.thread_pool(options.threads), options.form
        self.factorizations = Counter[str]()
        self._limits: Limits | None = None
        if self._is_sparse:
            from rlugpu._factor.sparse import SparseLu

            self._sparse_factor = SparseLu()
        else:
            self._factor = new_factor(factor, options.form, backend, self.thread_pool)

    def set_limits(self, limits: Limits | None) -> None:
        """Set the limits whose deadline may cut short a long repair of a singular basis."""
        self._limits = limits

    def check_time(self) -> None:
        if self._limits is not None:
            self._limits.check_time()

    def release(self, counts: Counts) -> None:
        """At the end of a solve: stop the threads, and hand over the count of factorisations."""
        self.thread_pool.shutdown()
        self._limits = None
        for reason, count in self.factorizations.items():
            counts.factorizations[reason] = counts.factorizations.get(reason, 0) + count
        self.factorizations.clear()

    def new_tableau(self, scaled: Scaled, room: tuple[int, int] | None = None) -> Tableau:
        options, room = self._options, room or scaled.lp.matrix.shape
        uses_edge = options.pricing == "positive_edge"
        before_pricing = PositiveEdge(options.seed).before_pricing if uses_edge else None
        context = Context(self.backend, self.factorizations, self.check_time, before_pricing)
        if self._is_sparse:
            from rlugpu._simplex.sparse_tableau import SparseTableau

            return SparseTableau(scaled, context, room, self._sparse_factor)
        return DenseTableau(scaled, context, room, self.thread_pool, self._factor)


def tableau_on_the_cpu(scaled: Scaled, limits: Limits | None = None) -> Tableau:
    """A single-threaded tableau, dense or sparse as suits the matrix, with no basis loaded yet."""
    matrix = scaled.lp.matrix.on(CPU)
    engine = Engine(CPU, "sparse" if looks_sparse(matrix) else "inverse", Options(threads=1))
    engine.set_limits(limits)
    return engine.new_tableau(scaled._replace(lp=scaled.lp._replace(matrix=matrix)))

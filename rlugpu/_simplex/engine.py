"""What the tableaus of one solve, or of one model, share."""

from collections import Counter
from collections.abc import Callable

from rlugpu._backend.cpu import CPU
from rlugpu._check.options import Options
from rlugpu._factor import new_factor
from rlugpu._plan.devices import plan_device
from rlugpu._plan.plan import Plan
from rlugpu._plan.rules import plan_pivots
from rlugpu._scale.scaling import Scaled
from rlugpu._simplex.dense_tableau import DenseTableau
from rlugpu._simplex.positive_edge import PositiveEdge
from rlugpu._simplex.tableau import Tableau


def no_limit() -> None:
    """As ``check_time``, between solves."""


class Engine:
    """The threads and the factor that the plan asks for.

    ``factorizations`` counts, by reason, those that no result has reported yet.
    """

    def __init__(self, plan: Plan, options: Options) -> None:
        self.team, self.factorizations = plan.backend.team(options.threads), Counter[str]()
        self.backend, self._options, self._sparse = plan.backend, options, plan.is_sparse
        self.form = options.form
        self.check_time: Callable[[], None] = no_limit
        if self._sparse:
            from rlugpu._factor.sparse import SparseLu

            self._sparse_factor = SparseLu()
        else:
            self._factor = new_factor(str(plan.factor.value), options.form, plan.backend, self.team)

    def new_tableau(self, scaled: Scaled, room: tuple[int, int] | None = None) -> Tableau:
        tableau = self._blank_tableau(scaled, room or scaled.lp.matrix.shape)
        tableau.check_time = lambda: self.check_time()
        if self._options.pricing == "positive_edge":
            tableau.before_pricing = PositiveEdge(self._options.seed).before_pricing
        return tableau

    def _blank_tableau(self, scaled: Scaled, room: tuple[int, int]) -> Tableau:
        if self._sparse:
            from rlugpu._simplex.sparse_tableau import SparseTableau

            return SparseTableau(scaled, self.factorizations, room, self._sparse_factor)
        return DenseTableau(
            scaled, self.backend, self.factorizations, room, self.team, self._factor
        )


def tableau_on_the_cpu(scaled: Scaled) -> Tableau:
    """Dense or sparse as suits it, on one thread, and still without a basis."""
    options, lp = (
        Options(device="cpu", threads=1),
        scaled.lp._replace(matrix=scaled.lp.matrix.on(CPU)),
    )
    plan = plan_pivots(plan_device(CPU, options), lp, options, warm=True)
    return Engine(plan, options).new_tableau(scaled._replace(lp=lp))

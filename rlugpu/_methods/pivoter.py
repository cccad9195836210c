"""A textbook or decomposition method, as the pivot stage of a solve."""

from functools import partial

import numpy as np

from rlugpu._factor import FACTORS
from rlugpu._lp.minimization import BASIC, Solution, Start, nonbasic_value
from rlugpu._lp.options import TEXTBOOK_METHODS, Options
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Status
from rlugpu._methods import variants
from rlugpu._methods.decomposition import Decomposition
from rlugpu._methods.pricing_rules import Partial, Rule, bland, dantzig
from rlugpu._methods.representations import FullTableau, Naive, Representation, Revised
from rlugpu._methods.standard_form import StandardForm
from rlugpu._methods.textbook import TextbookSimplex
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._simplex.tableau import Tableau
from rlugpu._simplex.whole import WholeSimplex
from rlugpu._solver.attempts import attempt_as_given
from rlugpu._solver.job import Job, Outcome
from rlugpu._solver.stages import carry_out

_COPIES = 4  # the most copies of E = [A, -I] that a method holds at once


def solve_by_named_method(job: Job, plan: Plan) -> Outcome:
    method, (m, n) = job.options.method, job.lp.matrix.shape
    purpose = f"method={method!r}, which holds the {m} by {m + n} tableau densely,"
    plan.backend.check_room(_COPIES * 8 * m * (m + n), purpose)
    attempt = attempt_as_given(job, plan, job.start(), "the trace is to be of the user's problem")
    return carry_out(job, attempt._replace(new_pivoter=partial(PaperMethod, job.options)))


class PaperMethod:
    """A ``Pivoter``. The main simplex computes the last basis's duals, and repairs any rounding."""

    def __init__(
        self, options: Options, engine: Engine, scaled: Scaled, start: Start, reason: str
    ) -> None:
        self.engine, self.scaled, self._options = engine, scaled, options
        self._simplex = WholeSimplex(engine, scaled, start, reason)  # this repairs the basis
        self.tableau: Tableau | None = None  # until the main simplex takes over
        form = self._form = StandardForm(scaled, engine.backend)
        statuses = np.concatenate(self._simplex.reached(Status.INTERRUPTED).start)
        form.z = nonbasic_value(form.lower, form.upper, statuses)
        form.basis = np.flatnonzero(statuses == BASIC)

    def run(self, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
        monitor.begin(method, phase=1)
        found = self._find(self._form, monitor)
        monitor.counts.paper_method_pivots = monitor.counts.iterations
        if found.ray is not None:
            return found
        self._simplex.tableau.set_basis(*found.start, "finish")
        self.tableau = self._simplex.tableau
        return self._simplex.run(monitor, "auto", accuracy)

    def reached(self, status: Status) -> Solution:
        return (self.tableau or self._form).solution(status)

    def _find(self, form: StandardForm, monitor: Monitor) -> Solution:
        method, rng = self._options.method, np.random.default_rng(self._options.seed)
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                basis, rule = self._representation(form), self._rule(form)
                simplex = TextbookSimplex(form, basis, rule, monitor)
                if infeasible := simplex.find_feasible_point():
                    return infeasible
                if method in TEXTBOOK_METHODS:
                    return simplex.optimize()
                return Decomposition(form, self._variant(form, rng), monitor, rng).optimize()
        except (FloatingPointError, Stop) as failure:
            if isinstance(failure, Stop) and failure.status != Status.NUMERICAL_ERROR:
                raise
            return form.solution(Status.NUMERICAL_ERROR)

    def _representation(self, form: StandardForm) -> Representation:
        method, name = self._options.method, self._options.factor
        if method in ("naive", "tableau"):
            return Naive(form) if method == "naive" else FullTableau(form)
        new_factor = FACTORS["inverse" if name == "auto" else name]
        return Revised(form, new_factor(self.engine.backend, self.engine.thread_pool))

    def _rule(self, form: StandardForm) -> Rule:
        if self._options.pricing == "partial":
            return Partial(form.z.size)
        return bland if self._options.pricing == "bland" else dantzig

    def _variant(self, form: StandardForm, rng: np.random.Generator) -> variants.ImprovedPrimal:
        if self._options.method == "gdl":
            pick = self._options.subspace or (lambda free: rng.random(free.size) < 0.5)
            return variants.AnyFreeSubset(form, pick)
        return {
            "ps": variants.PrimalSimplex,
            "ips": variants.ImprovedPrimal,
            "mmcc": variants.MinimumMeanCycle,
            "dca": variants.ConstraintAggregation,
        }[self._options.method](form)

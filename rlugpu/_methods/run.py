"""One solve by a method of the papers, without presolve, so that its trace is of the user's LP."""

import numpy as np

from rlugpu._factor import FACTORS
from rlugpu._matrix import SparseMatrix
from rlugpu._methods import variants
from rlugpu._methods.decomposition import Decomposition
from rlugpu._methods.pricing_rules import Partial, Rule, bland, dantzig
from rlugpu._methods.representations import FullTableau, Naive, Representation, Revised
from rlugpu._methods.standard_form import StandardForm
from rlugpu._methods.textbook import TextbookSimplex
from rlugpu._options import TEXTBOOK_METHODS
from rlugpu._presolve.scaling import Scaled, scale
from rlugpu._program import BASIC, Solution, resting_value
from rlugpu._result import Status
from rlugpu._run import Run
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Stop
from rlugpu._simplex.search import search

_COPIES = 4  # of E, at the most, that a method holds at once


class MethodRun(Run):
    """The main solver then checks the basis reached, and mends whatever rounding left wrong."""

    def _solve(self) -> None:
        program, options, (m, n) = self._program, self._options, self._program.matrix.shape
        purpose = f"method={options.method!r}, which holds the {m} by {m + n} tableau densely,"
        self._backend.check_room(_COPIES * 8 * m * (m + n), purpose)
        matrix = program.matrix
        matrix = matrix.densified() if isinstance(matrix, SparseMatrix) else matrix
        scaled = scale(program._replace(matrix=matrix.on(self._backend)))
        engine = Engine(scaled.program, self._backend, options, self._factorizations)
        self._undo = scaled.undo
        self._watch(engine, lambda: self._run_method(scaled, engine))

    def _run_method(self, scaled: Scaled, engine: Engine) -> Solution:
        tableau, start, monitor = engine.new_tableau(scaled), self._latest(), self._monitor
        tableau.set_basis(start.column_status, start.row_status, "start")  # this repairs it
        start, form = tableau.solution(Status.INTERRUPTED), StandardForm(scaled, self._backend)
        statuses = np.r_[start.column_status, start.row_status]
        form.z = resting_value(form.lower, form.upper, statuses)
        form.basis, self._source = np.flatnonzero(statuses == BASIC), form
        monitor.begin(self._options.method)
        found = self._find(form, engine)
        if found.ray is not None and (proved := self._certify_found(found)):
            return proved
        tableau.set_basis(found.column_status, found.row_status, "finish")
        self._source, monitor.pivot, before = tableau, None, monitor.iterations
        proved = search(tableau, monitor, "auto", self._options, self._certify_found)
        self._stats.finishing_pivots = monitor.iterations - before
        return proved

    def _find(self, form: StandardForm, engine: Engine) -> Solution:
        method, rng = self._options.method, np.random.default_rng(self._options.seed)
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                basis, rule = self._representation(form, engine), self._rule(form)
                simplex = TextbookSimplex(form, basis, rule, self._monitor)
                if infeasible := simplex.find_feasible_point():
                    return infeasible
                if method in TEXTBOOK_METHODS:
                    return simplex.optimize()
                return Decomposition(form, self._variant(form, rng), self._monitor, rng).optimize()
        except (FloatingPointError, Stop) as failure:
            if isinstance(failure, Stop) and failure.status != Status.NUMERICAL_ERROR:
                raise
            return form.solution(Status.NUMERICAL_ERROR)

    def _representation(self, form: StandardForm, engine: Engine) -> Representation:
        method, name = self._options.method, self._options.factor
        if method in ("naive", "tableau"):
            self._stats.factor = "tableau"
            return Naive(form) if method == "naive" else FullTableau(form)
        self._stats.factor = name = "inverse" if name == "auto" else name
        return Revised(form, FACTORS[name](self._backend, engine.team))

    def _rule(self, form: StandardForm) -> Rule:
        pricing = self._options.pricing
        return (
            Partial(form.z.size)
            if pricing == "partial"
            else bland
            if pricing == "bland"
            else dantzig
        )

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

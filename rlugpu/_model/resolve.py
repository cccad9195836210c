"""One solve of a model: from its warm tableau where it has one."""

from rlugpu._backend.interface import Backend
from rlugpu._basis import Basis
from rlugpu._model.contents import Contents
from rlugpu._model.warm import WarmStart
from rlugpu._options import Options
from rlugpu._problem import Objective
from rlugpu._result import Status
from rlugpu._run import Run
from rlugpu._simplex.search import search

_PRESOLVE_FROM_ENTRIES = 2_000


class Resolve(Run):
    """``warm`` is afterwards the tableau at the result's basis, or None."""

    def __init__(
        self,
        contents: Contents,
        objective: Objective,
        options: Options,
        home: Backend,
        basis: Basis | None,
        warm: WarmStart | None,
    ) -> None:
        super().__init__(contents.program(), objective, options, contents.store.backend, home)
        self._contents, self._basis, self.warm = contents, basis, warm

    def _solve(self) -> None:
        warm, self.warm, (m, n) = self.warm, None, self._contents.store.shape
        if self._backend is not self._contents.store.backend:  # the GPU ran out of memory
            return super()._solve()
        if self._basis is not None or m * n < _PRESOLVE_FROM_ENTRIES:
            self._go_on(warm or self._load())
            if self._latest().status != Status.NUMERICAL_ERROR:
                return
            self._basis = self.warm = None  # later rows may need other scales: start afresh
        super()._solve()
        if self._latest().status == Status.OPTIMAL and not self._stats.dualized:
            self.warm = self._load()
            self._count_factorizations(self.warm)

    def _load(self) -> WarmStart:
        return WarmStart(self._contents, self._backend, self._options, self._latest())

    def _go_on(self, warm: WarmStart) -> None:
        tableau, options, monitor = warm.follow(self._contents), self._options, self._monitor
        self._undo = tableau.scaled.undo
        self._watch(
            warm.engine,
            lambda: search(tableau, monitor, options.method, options, self._certify_found),
            tableau,
        )
        self._stats.method = monitor.first_method or self._stats.method
        self._count_factorizations(warm)
        self.warm, warm.misses = warm, warm.misses if monitor.iterations else 0

    def _count_factorizations(self, warm: WarmStart) -> None:
        """Those since the last solve, so that one caused by an edit shows too."""
        if warm.engine.factorizations:
            self._factorizations.update(warm.engine.factorizations)
            warm.engine.factorizations.clear()

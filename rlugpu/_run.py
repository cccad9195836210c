"""One solve, from a checked problem to its result: presolve, scale, pivot, undo, certify."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from rlugpu._analysis import certificates
from rlugpu._backend import devices
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._basis import Basis
from rlugpu._errors import DeviceError
from rlugpu._matrix import DenseMatrix, Matrix, SparseMatrix
from rlugpu._matrix.dense import DENSE_FROM
from rlugpu._matrix.density import looks_sparse, nonzeros
from rlugpu._options import Options
from rlugpu._presolve.pipeline import presolve
from rlugpu._presolve.reduction import Presolved
from rlugpu._presolve.scaling import Scaled, scale
from rlugpu._problem import Objective
from rlugpu._program import BASIC, Program, Solution, slack_solution, solution_at
from rlugpu._progress import ProgressLine
from rlugpu._result import Progress, Result, Stats, Status
from rlugpu._simplex import feasibility, sifting
from rlugpu._simplex.choice import starting_method
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Monitor, Stop
from rlugpu._simplex.search import search
from rlugpu._simplex.sifting import Sifter
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import Floats


def choose_backend(matrix: Matrix, options: Options) -> Backend:
    (m, n), device = matrix.shape, options.device
    if options.factor == "sparse" and device != "cpu":
        return devices.fall_back(
            device, options.fallback, DeviceError("factor='sparse' runs on the CPU only")
        )
    large = device == "auto" and matrix.backend is CPU and m * n >= devices.GPU_FROM_ENTRIES
    dense = large and nonzeros(matrix) >= DENSE_FROM * m * n
    return devices.choose(device, options.fallback, matrix.backend, m * n * dense)


class Source(Protocol):
    """Where pivots are being made."""

    def solution(self, status: Status) -> Solution: ...


class Run:
    """One call of ``solve``. The result's vectors go to ``home``, by default the matrix's."""

    def __init__(
        self,
        program: Program,
        objective: Objective,
        options: Options,
        backend: Backend,
        home: Backend | None = None,
    ) -> None:
        self._program, self._objective, self._options = program, objective, options
        self._backend, self._home = backend, home or program.matrix.backend
        self._monitor, self._basis = Monitor(options), options.basis
        self._stats = Stats(factor="inverse" if options.factor == "auto" else options.factor)
        self._stats.method = "dual" if options.method == "auto" else options.method
        self._factorizations: Counter[str] = Counter()
        self._line = ProgressLine(sys.stderr) if options.verbose else None
        self._reached: Solution | None = None  # the latest solution that is safe on the host
        self._source: Source | None = None
        self._undo: Callable[[Solution], Solution] = lambda solution: solution

    def result(self) -> Result:
        try:
            if certificates.has_crossed_bounds(self._program):
                start = self._latest()
                if (start.column_status == BASIC).sum() != (start.row_status != BASIC).sum():
                    start = slack_solution(self._program, Status.INFEASIBLE)
                self._reached = replace(start, status=Status.INFEASIBLE, ray=start.y.copy())
            else:
                self._solve_anywhere()
        except KeyboardInterrupt:
            self._reached = replace(self._latest(), status=Status.INTERRUPTED, ray=None)
        result = self._package()
        if self._line is not None:
            self._line.finish(result)
        return result

    def _latest(self) -> Solution:
        if self._reached is None:
            self._reached = solution_at(self._program, self._basis)
        return self._reached

    def _solve_anywhere(self) -> None:
        try:
            with self._backend.activate():
                return self._solve()
        except MemoryError as error:
            options = self._options
            self._backend = devices.retreat(self._backend, options.device, options.fallback, error)
        if self._program.matrix.backend is not CPU:
            self._program = self._program._replace(matrix=self._program.matrix.on(CPU))
        self._home = CPU
        with self._backend.activate():
            return self._solve()

    def _solve(self) -> None:
        """If the reduced problem yields no certified answer, go on with the problem as it is."""
        options, started = self._options, time.perf_counter()
        cold = self._basis is None and self._monitor.iterations == 0
        if isinstance(matrix := self._program.matrix, DenseMatrix) and self._is_sparse(matrix):
            self._program = self._program._replace(matrix=SparseMatrix(matrix.compressed()))
        presolved = presolve(
            self._program, cold and options.presolve, cold and options.dualize, self._is_sparse
        )
        self._stats.presolve_time += time.perf_counter() - started
        if presolved.conflict and (proved := self._certify(presolved.conflict)):
            self._reached = proved
            return
        self._stats.dualized = presolved.dualized
        self._solve_presolved(presolved, cold)
        if self._latest().status == Status.NUMERICAL_ERROR and presolved.reductions:
            self._solve_presolved(Presolved(self._program), cold=False)

    def _is_sparse(self, matrix: Matrix) -> bool:
        on_host = matrix.backend is CPU
        return on_host and (self._options.factor == "sparse" or looks_sparse(matrix))

    def _solve_presolved(self, presolved: Presolved, cold: bool) -> None:
        started, program = time.perf_counter(), presolved.program
        scaled = scale(program._replace(matrix=program.matrix.on(self._backend)))
        self._stats.presolve_time += time.perf_counter() - started
        self._undo = lambda solution: presolved.undo(scaled.undo(solution))
        engine = Engine(program, self._backend, self._options, self._factorizations)
        if self._options.method == "auto" and cold:
            self._stats.method = starting_method(program, not engine.sparse)
        self._watch(engine, lambda: self._pivot(engine, scaled, cold))

    def _pivot(self, engine: Engine, scaled: Scaled, cold: bool) -> Solution:
        wanted, method = self._options.sifting, self._stats.method
        start = slack_solution(scaled.program, Status.INTERRUPTED) if cold else self._latest()
        if cold and (
            not engine.sparse and sifting.pays(scaled.program) if wanted == "auto" else wanted
        ):
            self._source = sifter = Sifter(scaled, engine.new_tableau)
            start = sifter.run(self._monitor, method)
            self._stats.sifting_rounds = sifter.rounds
            if proved := self._certify_found(start):
                return proved
        elif cold and engine.sparse:
            from rlugpu._presolve.crash import crash

            start = crash(scaled)
        tableau = engine.new_tableau(scaled)
        tableau.set_basis(start.column_status, start.row_status, "start")
        self._source = tableau
        return search(tableau, self._monitor, method, self._options, self._certify_found)

    def _watch(
        self, engine: Engine, pivot: Callable[[], Solution], source: Tableau | None = None
    ) -> None:
        """Run the pivots, and keep the basis reached however they end."""
        self._source, self._stats.factor = source, engine.factor_name
        if self._options.callback is not None or self._line is not None:
            self._monitor.observer = self._observe
        try:
            self._reached = pivot()
        except Stop as stop:
            self._stop_at(stop.status, torn=False)
        except KeyboardInterrupt:
            self._stop_at(Status.INTERRUPTED, torn=True)
        except MemoryError:
            self._reached = self._current(Status.INTERRUPTED)
            raise
        finally:
            engine.team.dismiss()
            self._monitor.observer = self._source = None

    def _current(self, status: Status) -> Solution:
        if self._source is None:
            return replace(self._latest(), status=status, ray=None)
        return self._undo(self._source.solution(status))

    def _stop_at(self, status: Status, torn: bool) -> None:
        self._reached = self._current(status)  # stands if a second Ctrl-C cuts the rest short
        tableau = self._source.tableau if isinstance(self._source, Sifter) else self._source
        if isinstance(tableau, Tableau) and (self._monitor.iterations or not torn):
            feasibility.restore(tableau, torn)
            self._reached = self._current(status)

    def _certify_found(self, found: Solution) -> Solution | None:
        return self._certify(self._undo(found))

    def _certify(self, solution: Solution) -> Solution | None:
        started, options = time.perf_counter(), self._options
        proved = certificates.certify(
            self._program, solution, options.primal_tolerance, options.dual_tolerance
        )
        self._stats.certify_time += time.perf_counter() - started
        return proved

    def _observe(self) -> object:
        def point() -> tuple[Floats, float]:
            x = self._current(Status.INTERRUPTED).x
            return x, self._objective.of(self._program.cost.dot(x))

        monitor, callback = self._monitor, self._options.callback
        elapsed = time.perf_counter() - monitor.started
        progress = Progress(
            monitor.iterations, monitor.method, monitor.phase, elapsed, point, monitor.pivot
        )
        if self._line is not None:
            self._line.update(progress)
        return callback is not None and callback(progress)

    def _package(self) -> Result:
        program, solution, stats = self._program, self._latest(), self._stats
        rows, prices = solution.sums or program.matrix.evaluate(solution.x, solution.y)
        y, reduced_costs = solution.y, program.cost - prices[0]
        basic = solution.column_status == BASIC
        if solution.status == Status.OPTIMAL:
            reduced_costs[basic] = 0.0
        if self._objective.maximize:
            y, reduced_costs = 0.0 - y, 0.0 - reduced_costs
        stats.reduced_dimension = int(np.count_nonzero(basic))
        stats.degenerate_pivots = self._monitor.degenerate
        stats.factorizations = self._factorizations.total()
        stats.factorization_reasons = dict(self._factorizations)
        stats.total_time = time.perf_counter() - self._monitor.started
        stats.simplex_time = stats.total_time - stats.presolve_time - stats.certify_time
        deliver = self._home.upload
        return Result(
            solution.status,
            self._objective.of(program.cost.dot(solution.x), solution.status),
            deliver(solution.x + 0.0),
            deliver(rows[0]),
            deliver(y + 0.0),
            deliver(reduced_costs),
            Basis._of(solution.column_status, solution.row_status),
            None if solution.ray is None else deliver(solution.ray),
            self._monitor.iterations,
            self._backend.name,
            stats,
        )

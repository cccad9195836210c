"""One solve, from a checked problem to its result: presolve, scale, pivot, undo, certify."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rlugpu._analysis import certificates
from rlugpu._backend import devices
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._basis import Basis
from rlugpu._errors import InputError
from rlugpu._factor import FACTORS
from rlugpu._matrix.dense import DENSE_FROM
from rlugpu._options import Options
from rlugpu._presolve.pipeline import Presolved, presolve
from rlugpu._presolve.scaling import Scaled, scale
from rlugpu._problem import Problem
from rlugpu._program import BASIC, Solution, slack_solution
from rlugpu._progress import ProgressLine
from rlugpu._result import VERDICTS, Progress, Result, Stats, Status
from rlugpu._simplex import feasibility, sifting
from rlugpu._simplex.choice import starting_method
from rlugpu._simplex.monitor import Monitor, Stop
from rlugpu._simplex.search import search
from rlugpu._simplex.sifting import Sifter
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import Floats


class Run:
    """One call of ``solve``. ``_reached`` is the latest solution that is safe on the host."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options, self._monitor = problem, options, Monitor(options)
        self._program = problem._program()
        (m, n), home = problem.shape, problem._matrix.backend
        nonzeros = getattr(problem.A, "nnz", m * n)
        dense_entries = m * n if nonzeros >= DENSE_FROM * m * n else 0
        self._backend = devices.choose(options.device, options.fallback, home, dense_entries)
        self._stats = Stats(factor="inverse" if options.factor == "auto" else options.factor)
        self._stats.method = "dual" if options.method == "auto" else options.method
        self._factorizations: Counter[str] = Counter()
        self._line = ProgressLine(sys.stderr) if options.verbose else None
        self._reached = slack_solution(self._program, Status.INTERRUPTED)
        if (basis := options.basis) is not None:
            if (shape := (basis.row_status.size, basis.column_status.size)) != problem.shape:
                raise InputError(f"basis has the shape {shape}, but the problem {problem.shape}")
            self._reached.column_status = basis.column_status
            self._reached.row_status = basis.row_status

    def result(self) -> Result:
        try:
            if certificates.has_crossed_bounds(self._program):
                self._reached.status, self._reached.ray = Status.INFEASIBLE, self._reached.y.copy()
            else:
                self._solve_anywhere()
        except KeyboardInterrupt:
            self._reached = replace(self._reached, status=Status.INTERRUPTED, ray=None)
        result = self._package()
        if self._line is not None:
            self._line.finish(result)
        return result

    def _solve_anywhere(self) -> None:
        try:
            self._solve_on(self._backend)
            return
        except MemoryError as error:
            if self._backend is CPU:
                raise
            cause = devices.out_of_memory(self._backend.name, error)
        self._backend = devices.fall_back(self._options.device, self._options.fallback, cause)
        if self._program.matrix.backend is not CPU:
            self._program = replace(self._program, matrix=self._program.matrix.on(CPU))
        self._solve_on(self._backend)

    def _solve_on(self, backend: Backend) -> None:
        """If the reduced problem yields no certified answer, go on with the problem as it is."""
        options, started = self._options, time.perf_counter()
        cold = options.basis is None and self._monitor.iterations == 0
        with backend.activate():
            presolved = presolve(self._program, cold and options.presolve, cold and options.dualize)
            self._stats.presolve_time += time.perf_counter() - started
            if presolved.conflict and (proved := self._certify(presolved.conflict)):
                self._reached = proved
                return
            self._stats.dualized = presolved.dualized
            self._pivot(backend, presolved, cold)
            if self._reached.status == Status.NUMERICAL_ERROR and presolved.reductions:
                self._pivot(backend, Presolved(self._program), cold=False)

    def _pivot(self, backend: Backend, presolved: Presolved, cold: bool) -> None:
        options, monitor, stats, program = (
            self._options,
            self._monitor,
            self._stats,
            presolved.program,
        )
        started = time.perf_counter()
        scaled = scale(replace(program, matrix=program.matrix.on(backend)))
        stats.presolve_time += time.perf_counter() - started
        team = backend.team(options.threads)
        factor = FACTORS[stats.factor](backend, team, min(program.matrix.shape))
        start = slack_solution(program, Status.INTERRUPTED) if cold else self._reached
        source: Tableau | Sifter | None = None
        if options.method == "auto" and cold:
            stats.method = starting_method(program)

        def new_tableau(part: Scaled) -> Tableau:
            return Tableau(part, backend, team, factor, self._factorizations)

        def stop_at(status: Status, torn: bool) -> None:
            self._reached = reached(status)  # stands if a second Ctrl-C cuts the rest short
            tableau = source.tableau if isinstance(source, Sifter) else source
            if tableau is not None and (monitor.iterations or not torn):
                feasibility.restore(tableau, torn)
                self._reached = reached(status)

        def reached(status: Status) -> Solution:
            if source is None:
                return self._reached
            return presolved.undo(scaled.undo(source.solution(status)))

        def certify(found: Solution) -> Solution | None:
            return self._certify(presolved.undo(scaled.undo(found)))

        if options.callback is not None or self._line is not None:
            monitor.observer = lambda: self._observe(reached)
        try:
            if cold and (sifting.pays(program) if options.sifting == "auto" else options.sifting):
                source = sifter = Sifter(scaled, new_tableau)
                start = sifter.run(monitor, stats.method)
                stats.sifting_rounds = sifter.rounds
                if proved := certify(start):
                    self._reached = proved
                    return
            tableau = new_tableau(scaled)
            tableau.set_basis(start.column_status, start.row_status, "start")
            source = tableau
            self._reached = search(tableau, monitor, stats.method, options, certify)
        except Stop as stop:
            stop_at(stop.status, torn=False)
        except KeyboardInterrupt:
            stop_at(Status.INTERRUPTED, torn=True)
        except MemoryError:
            self._reached = reached(Status.INTERRUPTED)
            raise
        finally:
            team.dismiss()
            monitor.observer = None

    def _certify(self, solution: Solution) -> Solution | None:
        started, options = time.perf_counter(), self._options
        with np.errstate(invalid="ignore", over="ignore"):
            proved = certificates.certify(
                self._program, solution, options.primal_tolerance, options.dual_tolerance
            )
        self._stats.certify_time += time.perf_counter() - started
        return proved

    def _observe(self, reached: Callable[[Status], Solution]) -> object:
        def point() -> tuple[Floats, float]:
            x = reached(Status.INTERRUPTED).x
            return x, float(self._problem.c @ x + self._problem.offset)

        monitor, callback = self._monitor, self._options.callback
        elapsed = time.perf_counter() - monitor.started
        progress = Progress(monitor.iterations, monitor.method, monitor.phase, elapsed, point)
        if self._line is not None:
            self._line.update(progress)
        return callback is not None and callback(progress)

    def _package(self) -> Result:
        problem, solution, stats = self._problem, self._reached, self._stats
        matrix, sign = self._program.matrix, -1.0 if problem.maximize else 1.0
        x, y = solution.x + 0.0, sign * solution.y + 0.0
        objective = float(problem.c @ x + problem.offset)
        if solution.status in VERDICTS and solution.status != Status.OPTIMAL:
            objective = np.nan if solution.status == Status.INFEASIBLE else -sign * np.inf
        reduced_costs = problem.c - matrix.T.times(y)
        if solution.status == Status.OPTIMAL:
            reduced_costs[solution.column_status == BASIC] = 0.0
        basis = Basis(solution.column_status, solution.row_status)
        stats.reduced_dimension = basis.basic_columns.size
        stats.total_time = time.perf_counter() - self._monitor.started
        stats.simplex_time = stats.total_time - stats.presolve_time - stats.certify_time
        stats.factorizations = self._factorizations.total()
        stats.factorization_reasons = dict(self._factorizations)
        # Vectors go back to where the matrix came from, unless that device has run out of memory.
        deliver = matrix.backend.upload
        return Result(
            solution.status,
            objective,
            x=deliver(x),
            row_values=deliver(matrix.times(x)),
            row_duals=deliver(y),
            reduced_costs=deliver(reduced_costs),
            basis=basis,
            ray=None if solution.ray is None else deliver(solution.ray),
            iterations=self._monitor.iterations,
            device=self._backend.name,
            stats=stats,
        )

"""``solve``: check, presolve, scale, pivot, undo, certify."""

import sys
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from rlugpu._analysis import certificates
from rlugpu._backend import devices
from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._basis import Basis
from rlugpu._errors import InputError
from rlugpu._matrix.dense import DENSE_FROM
from rlugpu._options import Options
from rlugpu._presolve.scaling import scale
from rlugpu._presolve.singleton_rows import remove_singleton_rows
from rlugpu._problem import Problem
from rlugpu._program import BASIC, Program, Solution, slack_solution
from rlugpu._progress import ProgressLine
from rlugpu._result import VERDICTS, Progress, Result, Stats, Status
from rlugpu._scipy_form import from_scipy_form
from rlugpu._simplex.monitor import Monitor, Stop
from rlugpu._simplex.search import search
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import Floats


def solve(
    c: Any = None,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = None,
    *,
    problem: Problem | None = None,
    **options: Any,
) -> Result:
    """Solve a ``Problem``, or the LP that ``scipy.optimize.linprog``'s arguments describe.

    In the second form the rows are those of ``A_ub``, then those of ``A_eq``. The options are
    ``device``, ``fallback``, ``method``, ``factor``, ``basis``, ``time_limit``,
    ``iteration_limit``, ``primal_tolerance``, ``dual_tolerance``, ``threads``, ``callback`` and
    ``verbose``; docs/api.md describes them.
    """
    checked = Options.from_keywords(options)
    if problem is None and isinstance(c, Problem):
        problem, c = c, None
    if problem is None:
        if c is None:
            raise InputError("solve needs a Problem, or the costs c")
        problem = from_scipy_form(c, A_ub, b_ub, A_eq, b_eq, bounds)[0]
    elif not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}")
    elif any(argument is not None for argument in (c, A_ub, b_ub, A_eq, b_eq, bounds)):
        raise InputError("a Problem holds its own rows and bounds: pass no A_ub, A_eq or bounds")
    return _Solve(problem, checked).run()


class _Solve:
    """One call of ``solve``. ``_reached`` is the latest solution that is safe on the host."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options, self._monitor = problem, options, Monitor(options)
        self._program = problem._program()
        (m, n), home = problem.shape, problem._matrix.backend
        nonzeros = getattr(problem.A, "nnz", m * n)
        dense_entries = m * n if nonzeros >= DENSE_FROM * m * n else 0
        self._backend = devices.choose(options.device, options.fallback, home, dense_entries)
        self._stats = Stats(factor="inverse" if options.factor == "auto" else options.factor)
        self._line = ProgressLine(sys.stderr) if options.verbose else None
        self._reached = slack_solution(self._program, Status.INTERRUPTED)
        if (basis := options.basis) is not None:
            if (shape := (basis.row_status.size, basis.column_status.size)) != problem.shape:
                raise InputError(f"basis has the shape {shape}, but the problem {problem.shape}")
            self._reached.column_status = basis.column_status
            self._reached.row_status = basis.row_status

    def run(self) -> Result:
        try:
            if certificates.has_crossed_bounds(self._program):
                self._reached.status, self._reached.ray = Status.INFEASIBLE, self._reached.y.copy()
            else:
                self._solve_anywhere()
        except KeyboardInterrupt:
            self._reached = replace(self._reached, status=Status.INTERRUPTED, ray=None)
        result = self._result()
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
        self._program = replace(self._program, matrix=self._program.matrix.on(CPU))
        self._solve_on(self._backend)

    def _solve_on(self, backend: Backend) -> None:
        options, stats, started = self._options, self._stats, time.perf_counter()
        with backend.activate():
            program = replace(self._program, matrix=self._program.matrix.on(backend))
            cold = options.basis is None and self._monitor.iterations == 0
            reduction = remove_singleton_rows(program) if options.presolve and cold else None
            if reduction and reduction.conflict and self._certify(program, reduction.conflict):
                self._reached = reduction.conflict
                return
            scaled = scale(reduction.program if reduction else program)
            team = backend.team(options.threads)

            def undo(solution: Solution) -> Solution:
                solution = scaled.undo(solution)
                return reduction.undo(solution) if reduction else solution

            stats.presolve_time += time.perf_counter() - started
            tableau = Tableau(scaled, backend, team, stats.factor)
            tableau.set_basis(self._reached.column_status, self._reached.row_status, "start")
            if options.callback is not None or self._line is not None:
                self._monitor.observer = lambda: self._observe(tableau)
            try:
                self._reached = search(
                    tableau,
                    self._monitor,
                    options,
                    lambda found: self._certify(program, undo(found)),
                )
            except Stop as stop:
                self._reached = undo(tableau.solution(stop.status))
            except (KeyboardInterrupt, MemoryError):
                self._reached = undo(tableau.solution(Status.INTERRUPTED))
                raise
            finally:
                team.dismiss()
                self._monitor.observer = None
                stats.factorizations += tableau.factorizations.total()
                stats.factorization_reasons = dict(
                    tableau.factorizations + Counter(stats.factorization_reasons)
                )

    def _certify(self, program: Program, solution: Solution) -> Solution | None:
        started, options = time.perf_counter(), self._options
        with np.errstate(invalid="ignore", over="ignore"):
            proved = certificates.certify(
                program, solution, options.primal_tolerance, options.dual_tolerance
            )
        self._stats.certify_time += time.perf_counter() - started
        return proved

    def _observe(self, tableau: Tableau) -> object:
        def point() -> tuple[Floats, float]:
            x = tableau.scaled.undo(tableau.solution(Status.INTERRUPTED)).x
            return x, float(self._problem.c @ x + self._problem.offset)

        monitor, callback = self._monitor, self._options.callback
        elapsed = time.perf_counter() - monitor.started
        progress = Progress(monitor.iterations, monitor.method, monitor.phase, elapsed, point)
        if self._line is not None:
            self._line.update(progress)
        return callback is not None and callback(progress)

    def _result(self) -> Result:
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
        stats.method = "primal" if self._options.method == "primal" else "dual"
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

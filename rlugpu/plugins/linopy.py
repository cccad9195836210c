"""linopy and PyPSA: ``solve(model)``, or once this module is imported, ``solver_name="rlugpu"``."""

import functools
import inspect
from collections.abc import Callable
from typing import NamedTuple, Unpack
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse

from rlugpu._errors import InputError
from rlugpu._explain.iis import iis
from rlugpu._lp.options import Options, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status
from rlugpu.plugins._shared import Foreign, Keywords, Memory, require
from rlugpu_kernels.layout import Integers

require("linopy")

from linopy import Model, constants

__all__ = ["last_result", "solve"]

# A limit is "aborted", since under "ok" linopy would load values that need not be feasible.
_STATUSES = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    Status.ITERATION_LIMIT: ("aborted", "iteration_limit"),
    Status.TIME_LIMIT: ("aborted", "time_limit"),
    Status.INTERRUPTED: ("aborted", "user_interrupt"),
    Status.NUMERICAL_ERROR: ("error", "internal_solver_error"),
}
# Arguments of linopy's ``solve`` about a model's way to its solver, which change nothing here.
_IGNORED = "io_api explicit_coordinate_names set_names slice_size progress sanitize_infinities"
_ZERO = 1e-10  # linopy's threshold


class _Solve(NamedTuple):
    memory: Memory
    result: Result
    conflict: Callable[[], list[int]] | None  # if it was infeasible


_LAST: WeakKeyDictionary[Model, _Solve] = WeakKeyDictionary()


def solve(
    model: Model,
    relax_integrality: bool = False,
    warm_start: bool = True,
    sanitize_zeros: bool = True,
    **options: Unpack[SolveOptions],
) -> tuple[str, str]:
    """Solve, store the solution in the model, and return linopy's status and termination condition.

    The options are those of ``rlugpu.solve``. A model that is solved again starts from its basis.
    ``sanitize_zeros`` ignores coefficients up to 1e-10, as linopy does, in rows with larger ones.
    """
    Options.from_keywords(options)
    _refuse_what_is_not_linear(model, relax_integrality)
    matrices = model.matrices
    rows, columns = matrices.clabels, matrices.vlabels
    memory = _LAST[model].memory if warm_start and model in _LAST else Memory()
    problem = _problem(model, matrices, sanitize_zeros)
    result = memory.solve(problem, rows.tolist(), columns.tolist(), dict(options))
    conflict = functools.partial(_conflict, problem, rows, dict(options))
    _LAST[model] = _Solve(memory, result, conflict if result.status == Status.INFEASIBLE else None)
    values, duals = np.full(model._xCounter, np.nan), np.full(model._cCounter, np.nan)
    values[columns], duals[rows] = result.x, result.row_duals
    objective = result.objective if result.status == Status.OPTIMAL else np.nan
    model.reset_solution()
    model.solver = None
    status = constants.Status.process(*_STATUSES[result.status])
    solution = constants.Solution(values, duals, objective)
    return model.assign_result(constants.Result(status, solution, solver_name="rlugpu"))


def last_result(model: Model) -> Result | None:
    """rlugpu's ``Result`` of the last ``solve`` of this model, or None if there was none."""
    return _LAST[model].result if model in _LAST else None


def _refuse_what_is_not_linear(model: Model, relax_integrality: bool) -> None:
    for what, present in (
        ("a quadratic objective", model.is_quadratic),
        ("semi-continuous variables", len(model.variables.semi_continuous)),
        ("special ordered sets", len(model.variables.sos)),
        ("indicator constraints", len(getattr(model, "indicator_constraints", ()))),
    ):
        if present:
            raise InputError(f"the model has {what}, and rlugpu solves only linear programs")
    if (integers := [*model.integers, *model.binaries]) and not relax_integrality:
        raise InputError(
            f"rlugpu has no integer variables, such as {integers[0]}; "
            "relax_integrality=True solves the relaxation"
        )


def _problem(model: Model, matrices: Foreign, sanitize_zeros: bool) -> Problem:
    A = _sanitized(model, matrices) if sanitize_zeros and matrices.A is not None else matrices.A
    sense, b = matrices.sense, matrices.b
    sides = np.where(sense == "<", -np.inf, b), np.where(sense == ">", np.inf, b)
    return Problem(matrices.c, A, *sides, matrices.lb, matrices.ub, model.sense == "max")


def _sanitized(model: Model, matrices: Foreign) -> scipy.sparse.csr_array:
    """The matrix without its round-off.

    linopy's own ``sanitize_zeros`` edits the model, and loses a row such as ``0 * x >= 1``.
    """
    A = scipy.sparse.csr_array(matrices.A, copy=True)
    rows, scales = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr)), np.ones(model._cCounter + 1)
    for _, own in model.constraints.items():  # newer versions hand over a scaled matrix
        if hasattr(own, "scaling"):
            scales[own.labels.values] = own.scaling.values  # a masked label is -1, the spare place
    sizes = np.abs(A.data) / scales[matrices.clabels][rows]
    if hasattr(matrices, "var_scaling"):
        sizes *= matrices.var_scaling[A.indices]
    has_larger = np.bincount(rows, sizes > _ZERO, A.shape[0]) > 0
    A.data[(sizes <= _ZERO) & has_larger[rows]] = 0.0
    A.eliminate_zeros()
    return A


def _conflict(problem: Problem, labels: Integers, options: Keywords) -> list[int]:
    """The labels of the constraints in an irreducible infeasible set."""
    options = {name: value for name, value in options.items() if name not in ("basis", "start")}
    return sorted(labels[iis(problem, **options).row_indices].tolist())


# linopy's solvers are a closed enumeration, so we wrap the two methods that choose among them.
_their_solve, _their_infeasibilities = Model.solve, Model.compute_infeasibilities


@functools.wraps(_their_solve)
def _solve_by_name(self: Model, *given: object, **named: object) -> tuple[str, str]:
    if (given[0] if given else named.get("solver_name")) != "rlugpu":
        return _their_solve(self, *given, **named)
    signature = inspect.signature(_their_solve)
    arguments = signature.bind(self, *given, **named).arguments
    options = arguments.pop("solver_options", {})
    if "log_to_console" in options:  # PyPSA's name for it
        options.setdefault("verbose", bool(options.pop("log_to_console")))
    for name, value in arguments.items():
        if name == "sanitize_zeros":
            options[name] = value
        elif name not in ("self", "solver_name", *_IGNORED.split()) and value:
            raise InputError(f"rlugpu does not take linopy's {name}")
    return solve(self, **options)


@functools.wraps(_their_infeasibilities)
def _infeasibilities(self: Model) -> list[int]:
    if self not in _LAST or self.solver is not None:  # another solver has run since
        return _their_infeasibilities(self)
    if (conflict := _LAST[self].conflict) is None:
        raise InputError(f"the last solve ended with {_LAST[self].result.status}, not infeasible")
    return conflict()


Model.solve, Model.compute_infeasibilities = _solve_by_name, _infeasibilities

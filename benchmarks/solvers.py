"""The solvers under comparison. Each returns its seconds and its objective, None if unsolved."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

import rlugpu
from rlugpu._backend import devices
from rlugpu._lp.scipy_form import from_scipy_form

Arguments = dict[str, Any]
Solver = Callable[[Arguments, float], tuple[float, float | None]]
OURS = ("cpu", "gpu")
HIGHS = ("highs-ipm", "highs-ds")


def as_problem(arguments: Arguments) -> rlugpu.Problem:
    return from_scipy_form(**dict.fromkeys(("A_ub", "b_ub", "A_eq", "b_eq", "bounds")) | arguments)[
        0
    ]


def _rlugpu(
    device: str, arguments: Arguments, limit: float, start: str = "auto"
) -> tuple[float, float | None]:
    """The whole call, from host arrays to host arrays: transfers and the last wait are in it."""
    started = time.perf_counter()
    result = rlugpu.solve(**arguments, device=device, fallback=False, time_limit=limit, start=start)
    seconds = time.perf_counter() - started
    if result.status == "time_limit":
        return seconds, None
    if result.status != "optimal" or not rlugpu.verify(as_problem(arguments), result):
        raise AssertionError(f"rlugpu on {device} gave no certified optimum: {result}")
    return seconds, result.objective


STARTS = {start: partial(_rlugpu, "cpu", start=start) for start in ("slack", "interior")}


def highs_model(arguments: Arguments) -> highspy.Highs:
    return highs_for(as_problem(arguments))


def highs_for(problem: rlugpu.Problem) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    A = sp.csr_array(problem.A)
    highs.addVars(problem.c.size, problem.lower, problem.upper)
    highs.changeColsCost(problem.c.size, np.arange(problem.c.size), problem.c)
    highs.addRows(
        A.shape[0], problem.row_lower, problem.row_upper, A.nnz, A.indptr, A.indices, A.data
    )
    return highs


def _highs(method: str, arguments: Arguments, limit: float) -> tuple[float, float | None]:
    """Only ``run`` is timed: building HiGHS's model is left out, in its favour."""
    highs = highs_model(arguments)
    highs.setOptionValue("solver", method)
    highs.setOptionValue("time_limit", limit)
    started = time.perf_counter()
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.perf_counter() - started, highs.getObjectiveValue() if solved else None


def available() -> tuple[dict[str, Solver], str]:
    """The solvers that can run here, and a description of the GPU or why there is none."""
    solvers: dict[str, Solver] = {"cpu": partial(_rlugpu, "cpu")}
    try:
        gpu = devices.gpu(None).description()
        solvers["gpu"] = partial(_rlugpu, "cuda")
    except rlugpu.DeviceError as error:
        gpu = f"none: {error}"
    solvers |= {"highs-ipm": partial(_highs, "ipm"), "highs-ds": partial(_highs, "simplex")}
    return solvers, gpu

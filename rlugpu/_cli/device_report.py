"""``rlugpu devices``: list the devices and, with ``--check``, test them."""

import math
import platform

import numba
import numpy as np
import scipy

import rlugpu
from rlugpu._api.solve import solve
from rlugpu._backend import devices
from rlugpu._backend.interface import Backend
from rlugpu._errors import DeviceError
from rlugpu._lp.options import FactorName, MainMethod, SolveOptions
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Status

_METHODS: tuple[MainMethod, ...] = ("dual", "primal")
_FACTORS: tuple[FactorName, ...] = ("inverse", "lu", "eta")
_VARIANTS = [SolveOptions(method=m, factor=f) for m in _METHODS for f in _FACTORS]
_VARIANTS.append(SolveOptions(start="interior"))


def run(check: bool = False) -> int:
    """Print each device, or why there is none. Return 1 if a check fails."""
    if check:
        print("about  ", ", ".join(_versions()))
    print(f"cpu     {platform.machine()}")
    usable, count = ["cpu"], devices.gpu_count()
    if isinstance(count, str):
        print(f"cuda    none: {count}")
    for index in range(0 if isinstance(count, str) else count):
        try:
            print(f"cuda:{index}  {devices.gpu(index).description()}")
            usable.append(f"cuda:{index}")
        except DeviceError as error:
            print(f"cuda:{index}  unusable: {error}")
    if not check:
        return 0
    passed = [_check_kernels(devices.gpu(int(name[5:]))) for name in usable[1:]]
    passed += [_check(name, *case, usable) for name, case in _samples().items()]
    return 0 if all(passed) else 1


def _versions() -> list[str]:
    packages = [f"{module.__name__} {module.__version__}" for module in (rlugpu, np, scipy, numba)]
    return [*packages, f"Python {platform.python_version()}", platform.system()]


def _check_kernels(gpu: Backend) -> bool:
    from rlugpu._cli.cross_check import AGREEMENT, KernelCrossCheck

    cross_check, faults = KernelCrossCheck(gpu), []
    for compare in cross_check.comparisons():
        try:
            with gpu.activate():
                compare()
        except Exception as error:  # any failure belongs in the report
            faults.append(devices.brief(error))
    errors = cross_check.errors
    faults += [f"{name} is off by {off:.1e}" for name, off in errors.items() if off > AGREEMENT]
    agreement = f"{len(errors)} agree with the CPU's to {max(errors.values(), default=0):.0e}"
    for outcome in [f"WRONG ({fault})" for fault in dict.fromkeys(faults)] or [f"ok ({agreement})"]:
        print(f"check   {'kernels':<11}{gpu.name:<8}{outcome}")
    return not faults


def _samples() -> dict[str, tuple[Problem, Status]]:
    rng = np.random.default_rng(0)
    A, c = rng.standard_normal((60, 12)), rng.standard_normal(12)
    return {
        "tall": (Problem(c, A, -1, 1, lower=None), Status.OPTIMAL),
        "wide": (Problem(A[:, 0], A.T**2, row_upper=5, upper=1), Status.OPTIMAL),
        "infeasible": (Problem(c, A, row_lower=1, lower=None), Status.INFEASIBLE),
        "unbounded": (Problem(-np.ones(60), A.T, -1, 1), Status.UNBOUNDED),
    }


def _check(name: str, problem: Problem, status: Status, usable: list[str]) -> bool:
    """Whether every variant, on every device, gives this status and the CPU's objective."""
    reference, all_agree = solve(problem, device="cpu").objective, True
    for device in usable:
        on_device = SolveOptions(device=device, fallback=False)
        try:
            results = [solve(problem, **on_device | variant) for variant in _VARIANTS]
        except Exception as error:
            agree, outcome = False, devices.brief(error)
        else:
            agree, outcome = all(r.status == status for r in results), results[0].status
            if agree and status == Status.OPTIMAL:
                agree = all(math.isclose(r.objective, reference, rel_tol=1e-7) for r in results)
        print(f"check   {name:<11}{device:<8}{'ok' if agree else 'WRONG'} ({outcome})")
        all_agree &= agree
    return all_agree

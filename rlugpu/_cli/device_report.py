"""``rlugpu devices``."""

import math
import platform

import numpy as np

from rlugpu._backend import devices
from rlugpu._check.problem import Problem
from rlugpu._cli.console import announcing_compilation
from rlugpu._entry.solve import solve
from rlugpu._errors import DeviceError
from rlugpu._values.result import Status


def report_devices(check: bool) -> int:
    """Print each device, or why there is none. Return 1 if a check fails."""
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
    passed = [_check(name, *case, usable) for name, case in _samples().items()] if check else []
    return 0 if all(passed) else 1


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
    reference, all_agree = solve(problem, device="cpu").objective, True
    for device in usable:
        results = [
            solve(problem, device=device, fallback=False, method=method, factor=factor)
            for method in ("dual", "primal")
            for factor in ("inverse", "lu", "eta")
        ]
        agree = all(
            result.status == status
            and (
                status != Status.OPTIMAL or math.isclose(result.objective, reference, rel_tol=1e-7)
            )
            for result in results
        )
        print(f"check   {name:<11}{device:<8}{'ok' if agree else 'WRONG'} ({results[0].status})")
        all_agree &= agree
    return all_agree


def run(check: bool = False) -> int:
    with announcing_compilation():
        return report_devices(check)

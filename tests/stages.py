"""Single stages of a solve, for the tests that look inside one."""

from rlugpu._lp.options import Options
from rlugpu._presolve.order import presolve
from rlugpu._solver.device_rules import plan_device


def presolved(problem, **options):
    options = Options(**options)
    plan = plan_device(problem._matrix.backend, options)
    return presolve(problem._minimization(), plan, options, False, lambda: None)[1]

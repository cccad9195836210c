"""Single stages of a solve, for the tests that look inside one."""

from rlugpu._check.options import Options
from rlugpu._plan.devices import plan_device
from rlugpu._presolve.order import presolve


def presolved(problem, **options):
    options = Options(**options)
    plan = plan_device(problem._matrix.backend, options)
    return presolve(problem._minimization(), plan, options, False, lambda: None)[1]

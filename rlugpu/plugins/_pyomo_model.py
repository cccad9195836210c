"""A Pyomo model as a ``Problem``."""

from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError, get_objective
from pyomo.core import Block, Constraint, LogicalConstraint, SOSConstraint, maximize
from pyomo.repn import generate_standard_repn

from rlugpu._lp.problem import Problem
from rlugpu.plugins._shared import Rows

_UNSUPPORTED = (
    SOSConstraint.__name__,
    LogicalConstraint.__name__,
    "Disjunction",
    "Complementarity",
)


class Translation:
    """``variables`` and ``constraints`` are the model's, in the order of the columns and rows."""

    def __init__(self, model: Any, relax_integrality: bool) -> None:
        self.model, self.variables, self._places = model, list[Any](), dict[int, int]()
        for component in model.component_objects(active=True, descend_into=Block):
            if component.ctype.__name__ in _UNSUPPORTED:
                raise _incompatible(f"{component.name} is not linear, as rlugpu needs")
        objective, rows = get_objective(model), Rows()
        self.has_objective = objective is not None
        columns, costs, offset = self._linear(
            objective.expr if self.has_objective else 0, objective
        )
        self.constraints = list(model.component_data_objects(Constraint, active=True))
        for constraint in self.constraints:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            own, entries, constant = self._linear(body, constraint)
            rows.add(own, entries, *(None if b is None else b - constant for b in (lower, upper)))
        integer = next((v for v in self.variables if not v.is_continuous()), None)
        if integer is not None and not relax_integrality:
            raise _incompatible(
                f"rlugpu has no integer variables, such as {integer.name}; "
                "the option relax_integrality=True solves the relaxation"
            )
        c = np.zeros(len(self.variables))
        c[columns] = costs
        self.problem = Problem(
            c,
            rows.matrix(c.size),
            rows.lower,
            rows.upper,
            [variable.lb for variable in self.variables],
            [variable.ub for variable in self.variables],
            self.has_objective and objective.sense == maximize,
            offset,
        )

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], Any, float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise _incompatible(f"{owner.name} is not linear, as rlugpu needs")
        for variable in form.linear_vars:
            if self._places.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)
        return [self._places[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant


def _incompatible(cause: str) -> Exception:
    error = IncompatibleModelError()  # whose older versions take no message
    error.args = (cause,)
    return error

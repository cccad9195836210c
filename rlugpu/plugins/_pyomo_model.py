"""A Pyomo model as a ``Problem``."""

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError, get_objective
from pyomo.core import Block, Constraint, maximize, value
from pyomo.core.expr import (
    DivisionExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    is_fixed,
)
from pyomo.repn import generate_standard_repn

from rlugpu._lp.problem import Problem
from rlugpu.plugins._shared import Foreign, Rows
from rlugpu_kernels.layout import Floats

_UNSUPPORTED = ("SOSConstraint", "LogicalConstraint", "Disjunction", "Complementarity")


class Translation:
    """A model's ``problem``, with its ``variables`` and ``constraints`` in column and row order."""

    def __init__(self, model: Foreign, relax_integrality: bool) -> None:
        self.model, self.variables, self._places = model, list[Foreign](), dict[int, int]()
        for component in model.component_objects(active=True, descend_into=Block):
            if component.ctype.__name__ in _UNSUPPORTED:
                raise _incompatible(f"{component.name} is not linear, as rlugpu needs")
        objective, rows = get_objective(model), Rows()
        self.has_objective = objective is not None
        expression = objective.expr if self.has_objective else 0
        columns, costs, offset = self._linear(expression, objective)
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
        bounds = [v.lb for v in self.variables], [v.ub for v in self.variables]
        A, is_max = rows.matrix(c.size), self.has_objective and objective.sense == maximize
        self.problem = Problem(c, A, rows.lower, rows.upper, *bounds, is_max, offset)

    def row_errors(self) -> Floats:
        """How far the sum of its fixed values and parameters may be off, for each row."""
        sizes = []
        for constraint in self.constraints:
            lower, body, upper = constraint.to_bounded_expression()
            sides = [size for size in map(_size, (lower, upper)) if size < np.inf]
            is_plain = _size(body) == 0 and all(map(_is_leaf, (lower, upper)))
            sizes.append(0.0 if is_plain else _size(body) + max(sides, default=0.0))
        return np.finfo(float).eps * np.array(sizes)

    def _linear(self, expression: Foreign, owner: Foreign) -> tuple[list[int], list[float], float]:
        """An expression's columns, coefficients and constant. New variables become columns."""
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise _incompatible(f"{owner.name} is not linear, as rlugpu needs")
        for variable in form.linear_vars:
            if self._places.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)
        return [self._places[id(v)] for v in form.linear_vars], form.linear_coefs, form.constant


def _is_leaf(node: Foreign) -> bool:
    return not (hasattr(node, "is_expression_type") and node.is_expression_type())


def _size(node: Foreign) -> float:
    """The size that an expression's constant would have if none of its terms cancelled."""
    if not _is_leaf(node):
        if isinstance(node, SumExpression):  # the errors of a long sum add up as a random walk
            return sum(map(_size, node.args)) * node.nargs() ** 0.5
        if isinstance(node, ProductExpression):
            return _size(node.arg(0)) * _size(node.arg(1))
        if isinstance(node, DivisionExpression) and is_fixed(node.arg(1)):
            return _size(node.arg(0)) / abs(value(node.arg(1)))
        if isinstance(node, NegationExpression) or node.is_named_expression_type():
            return _size(node.arg(0))
    return abs(value(node)) if node is not None and is_fixed(node) else 0.0


def _incompatible(cause: str) -> Exception:
    error = IncompatibleModelError()  # whose older versions take no message
    error.args = (cause,)
    return error

"""optlang, and so cobrapy: ``cobra_model.solver = rlugpu.plugins.optlang``.

optlang wants its five classes in one module. Their coefficients live in a ``KeyedModel`` while they
belong to a model, and their expressions are built from it when asked for.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial

from rlugpu._lp.options import DEFAULT_TOLERANCE, DEFAULTS, TOLERANCE_RANGE
from rlugpu._lp.result import Result, Status
from rlugpu.plugins._keyed_model import KeyedModel, Line
from rlugpu.plugins._optlang_text import from_text, to_text
from rlugpu.plugins._shared import Foreign, Keywords, require

require("optlang")

from optlang import interface, symbolics
from optlang.expression_parsing import parse_optimization_expression

__all__ = ["Configuration", "Constraint", "Model", "Objective", "Variable"]

_STATUSES = {
    Status.OPTIMAL: interface.OPTIMAL,
    Status.INFEASIBLE: interface.INFEASIBLE,
    Status.UNBOUNDED: interface.UNBOUNDED,
    Status.ITERATION_LIMIT: interface.ITERATION_LIMIT,
    Status.TIME_LIMIT: interface.TIME_LIMIT,
    Status.INTERRUPTED: interface.INTERRUPTED,
    Status.NUMERICAL_ERROR: interface.NUMERIC,
}
_FEW = 8  # deletions; for more, rebuilding a container is quicker
_TOLERANCES = {"feasibility": "primal_tolerance", "optimality": "dual_tolerance"}


def _sum(terms: Iterable[tuple[Line, float]]) -> Foreign:
    return symbolics.add([symbolics.mul((symbolics.Real(k), line.owner)) for line, k in terms])


def _terms(owner: Foreign, expression: Foreign) -> tuple[float, dict[Foreign, float]]:
    """A linear expression's constant, and the coefficient of each variable."""
    constant, terms, _ = parse_optimization_expression(owner, linear=True, expression=expression)
    return constant, {variable: float(coefficient) for variable, coefficient in terms.items()}


def _by_name(owner: Foreign) -> tuple[float, dict[str, float]]:
    """The constant, and the coefficients by name, of any solver's constraint or objective."""
    if (line := getattr(owner, "_line", None)) is not None:
        return 0.0, {column.owner.name: entry for column, entry in line.entries.items()}
    if getattr(owner, "indicator_variable", None) is not None:
        raise ValueError(f"{owner.name} is an indicator constraint, which rlugpu cannot solve")
    terms = dict((expression := owner.expression).as_coefficients_dict())
    if not all(key.is_Symbol for key in terms):
        _refuse_if_not_linear(owner)
        constant, terms = _terms(owner, expression)
        return constant, {variable.name: k for variable, k in terms.items()}
    return 0.0, {variable.name: float(k) for variable, k in terms.items()}


def _contents(model: interface.Model) -> Keywords:
    """The state of any solver's model, without symbolic expressions, for a copy or a pickle."""
    objective, constraints = model.objective, []
    for row in model.constraints:
        constant, terms = _by_name(row)
        sides = (None if side is None else side - constant for side in (row.lb, row.ub))
        constraints.append((row.name, *sides, terms))
    return {
        "name": model.name,
        "configuration": Configuration.clone(model.configuration),
        "variables": [(v.name, v.lb, v.ub, v.type) for v in model.variables],
        "constraints": constraints,
        "objective": (objective.name, objective.direction, *_by_name(objective)),
    }


def _model_of(owner: Foreign) -> "Model":
    if owner.problem is None:
        raise ValueError(f"{owner.name} has no coefficients to get or set until it is in a model")
    owner.problem.update()
    return owner.problem


def _without(container: Foreign, lines: set[Line]) -> Foreign:
    """optlang's container without these lines. Each ``del`` is a pass over the later items."""
    if len(lines) > _FEW:
        return type(container)(owner for owner in container if owner._line not in lines)
    for line in lines:
        del container[line.owner.name]
    return container


def _refuse_if_not_linear(owner: Foreign) -> None:
    if not owner.is_Linear:
        raise ValueError(f"{owner.expression} is not linear, as rlugpu needs")


class Variable(interface.Variable):
    @interface.Variable.type.setter
    def type(self, value: str) -> None:
        interface.Variable.type.fset(self, value)
        if self.problem is not None:
            self.problem._note_type(self)

    def _get_primal(self) -> float | None:
        return self.problem._found("x", self._line)

    @property
    def dual(self) -> float | None:
        return self.problem and self.problem._found("reduced_costs", self._line)


class Constraint(interface.Constraint):
    _INDICATOR_CONSTRAINT_SUPPORT = False
    _line: Line | None = None

    def __init__(
        self, expression: Foreign, sloppy: bool = False, *given: object, **named: object
    ) -> None:
        super().__init__(expression, *given, sloppy=sloppy, **named)
        if not sloppy:
            _refuse_if_not_linear(self)

    def _get_expression(self) -> Foreign:
        if self._line is not None:
            self.problem.update()
        return self._expression if self._line is None else _sum(self._line.entries.items())

    @interface.Constraint.lb.setter
    def lb(self, value: float | None) -> None:
        interface.Constraint.lb.fset(self, value)
        self._note_bounds()

    @interface.Constraint.ub.setter
    def ub(self, value: float | None) -> None:
        interface.Constraint.ub.fset(self, value)
        self._note_bounds()

    def _note_bounds(self) -> None:
        if self._line is not None:
            keyed = self.problem._keyed
            keyed.set_bounds(keyed.rows, self._line, self.lb, self.ub)

    @property
    def primal(self) -> float | None:
        return self.problem and self.problem._found("row_values", self._line)

    @property
    def dual(self) -> float | None:
        return self.problem and self.problem._found("row_duals", self._line)

    def set_linear_coefficients(self, coefficients: dict[Variable, float]) -> None:
        model = _model_of(self)
        assert self._line is not None
        for column, entry in model._by_column(coefficients):
            model._keyed.set_entry(self._line, column, entry)

    def get_linear_coefficients(self, variables: Iterable[Variable]) -> dict[Variable, float]:
        model = _model_of(self)
        assert self._line is not None
        return {v: self._line.entries.get(model._column(v), 0.0) for v in variables}

    def _change(self, operation: Callable[[Foreign], Foreign]) -> "Constraint":
        """Apply an operation to the expression, in place. A constant term shifts the bounds."""
        self._expression, model = operation(self.expression), self.problem
        if self._line is not None:
            model._load_row(self)
        return self

    def __iadd__(self, other: Foreign) -> "Constraint":
        return self._change(lambda own: own + other)

    def __isub__(self, other: Foreign) -> "Constraint":
        return self._change(lambda own: own - other)

    def __imul__(self, other: Foreign) -> "Constraint":
        return self._change(lambda own: own * other)

    def __itruediv__(self, other: Foreign) -> "Constraint":
        return self._change(lambda own: own / other)


class Objective(interface.Objective):
    _is_loaded = False  # whether the model's costs, rather than ``_expression``, are current

    def __init__(self, expression: Foreign, sloppy: bool = False, **named: object) -> None:
        super().__init__(expression, sloppy=sloppy, **named)
        if not sloppy:
            _refuse_if_not_linear(self)

    def _get_expression(self) -> Foreign:
        if not self._is_loaded:
            return self._expression
        model = _model_of(self)
        return _sum((column, column.cost) for column in model._keyed.priced) + model._constant

    @property
    def value(self) -> float | None:
        return self.problem and self.problem._value

    def set_linear_coefficients(self, coefficients: dict[Variable, float]) -> None:
        model, self._is_loaded = _model_of(self), True
        for column, cost in model._by_column(coefficients):
            model._keyed.set_cost(column, cost)

    def get_linear_coefficients(self, variables: Iterable[Variable]) -> dict[Variable, float]:
        model = _model_of(self)
        return {variable: model._column(variable).cost for variable in variables}

    def _change(self, operation: Callable[[Foreign], Foreign]) -> "Objective":
        self._expression, self._is_loaded = operation(self.expression), False
        if self.problem is not None:
            self.problem.objective = self
        return self

    __iadd__, __isub__ = Constraint.__iadd__, Constraint.__isub__
    __imul__, __itruediv__ = Constraint.__imul__, Constraint.__itruediv__


class Configuration(interface.MathematicalProgrammingConfiguration):
    """optlang's settings, and two more: ``relax_integrality``, and ``options`` for ``solve``."""

    # Plain attributes, in the place of optlang's abstract properties.
    presolve: bool | str = "auto"
    verbosity: int = 0
    timeout: float | None = None

    def __init__(self, problem: "Model | None" = None, **settings: Foreign) -> None:
        self._tolerances = dict.fromkeys(_TOLERANCES, DEFAULT_TOLERANCE)
        super().__init__(problem)
        self.options: Keywords = {}
        self.relax_integrality = False
        for name, value in settings.pop("tolerances", {}).items():
            if name in _TOLERANCES:
                self._tolerances[name] = value
        for name, value in settings.items():
            setattr(self, name, value)

    @classmethod
    def clone(cls, config: Foreign, problem: "Model | None" = None, **_: object) -> "Configuration":
        """Copy the configuration of any solver."""
        names = "presolve", "verbosity", "timeout", "relax_integrality"
        settings = {name: getattr(config, name) for name in names if hasattr(config, name)}
        options = dict(config.options) if isinstance(config, cls) else {}
        return cls(problem, tolerances=config.tolerances.to_dict(), options=options, **settings)

    def _tolerance_functions(self) -> dict[str, tuple[Callable[..., object], ...]]:
        own = self._tolerances
        return {name: (partial(own.get, name), partial(own.__setitem__, name)) for name in own}

    def __getstate__(self) -> Keywords:
        state = {name: value for name, value in vars(self).items() if name[0] != "_"}
        return state | {"problem": None, "tolerances": self.tolerances.to_dict()}

    def __setstate__(self, state: Keywords) -> None:
        Configuration.__init__(self, **state)

    def _solve_options(self) -> Keywords:
        """The keywords for a solve: the settings that are not the defaults, then ``options``."""
        least, most = TOLERANCE_RANGE
        own = {_TOLERANCES[name]: min(max(v, least), most) for name, v in self._tolerances.items()}
        verbose = self.verbosity > 1
        given = {**own, "presolve": self.presolve, "time_limit": self.timeout, "verbose": verbose}
        return {k: v for k, v in given.items() if v != getattr(DEFAULTS, k)} | self.options


class Model(interface.Model):
    """An optlang model. ``result`` is rlugpu's last ``Result``, always that of a minimisation."""

    _variables: Foreign
    _constraints: Foreign
    _objective: Foreign

    def _initialize_problem(self) -> None:
        self._keyed, self._constant, self._integers = KeyedModel(), 0.0, set[Line]()
        self._value: float | None = None
        self._has_no_point = False  # whether the last solve stopped where it was not feasible
        self.result: Result | None = None

    @classmethod
    def clone(cls, model: interface.Model, use_json: bool = True, use_lp: bool = False) -> "Model":
        """Copy a model of any solver."""
        copy = cls.__new__(cls)
        copy.__setstate__(_contents(model) | {"is_solved": False})
        return copy

    def to_lp(self) -> str:
        """The model in CPLEX's LP format."""
        self.update()
        return to_text(_contents(self))

    @classmethod
    def from_lp(cls, lp_form: str) -> "Model":
        """The model of a text in CPLEX's LP format, which must have no integer variables."""
        model = cls.__new__(cls)
        model.__setstate__(
            from_text(lp_form) | {"configuration": Configuration(), "is_solved": False}
        )
        return model

    def __getstate__(self) -> Keywords:
        return _contents(self) | {"is_solved": self.status == interface.OPTIMAL}

    def __setstate__(self, state: Keywords) -> None:
        """Rebuild the model entry by entry: symbolic sums would take a hundred times as long."""
        interface.Model.__init__(self, name=state["name"])
        self.configuration = Configuration.clone(state["configuration"], self)
        self.add([Variable(*fields) for fields in state["variables"]])
        variables = self.variables
        for name, lower, upper, terms in state["constraints"]:
            self.add(row := Constraint(symbolics.Zero, lb=lower, ub=upper, name=name, sloppy=True))
            self.update()
            row.set_linear_coefficients({variables[key]: k for key, k in terms.items()})
        name, direction, constant, terms = state["objective"]
        self.objective = Objective(symbolics.Real(constant), direction=direction, name=name)
        self.objective.set_linear_coefficients({variables[key]: k for key, k in terms.items()})
        if state["is_solved"]:  # so that a copy has a solution too, as with GLPK
            self.optimize()

    # Edits

    def _column(self, variable: Variable) -> Line:
        return (variable if variable.problem is self else self._variables[variable.name])._line

    def _by_column(self, coefficients: dict[Variable, float]) -> list[tuple[Line, float]]:
        return [(self._column(variable), float(k)) for variable, k in coefficients.items()]

    def _add_variables(self, variables: list[Variable]) -> None:
        for variable in variables:
            super()._add_variables([variable])
            self._keyed.columns.added[line := Line(variable)] = None
            variable._line = line
            self._note_type(variable)

    def _note_type(self, variable: Variable) -> None:
        keyed, is_integer = self._keyed, variable.type != "continuous"
        (self._integers.add if is_integer else self._integers.discard)(variable._line)
        keyed.set_bounds(keyed.columns, variable._line, variable.lb, variable.ub)

    def _set_variable_bounds_on_problem(self, lower: list[Foreign], upper: list[Foreign]) -> None:
        keyed = self._keyed
        for variable, _ in (*lower, *upper):
            if variable.problem is self:
                keyed.set_bounds(keyed.columns, variable._line, variable.lb, variable.ub)

    def _remove_variables(self, variables: list[Variable]) -> None:
        for variable in variables:
            if variable.name not in self._variables:
                raise LookupError(f"{variable.name} is not in the model")
        lines = {self._column(variable) for variable in variables}
        self._variables = _without(self._variables, lines)
        for line in lines:
            self._keyed.remove_column(line)
            self._integers.discard(line)
            del self._variables_to_constraints_mapping[line.owner.name]
            line.owner.problem = None

    def _add_constraints(self, constraints: list[Constraint], sloppy: bool = False) -> None:
        for constraint in constraints:
            self._constraints.append(constraint)
            self._keyed.rows.added[line := Line(constraint)] = None
            constraint._line, constraint._problem = line, self
            self._load_row(constraint)

    def _load_row(self, constraint: Constraint) -> None:
        """Replace a row's entries by its expression's, and move any constant into its bounds."""
        keyed, row = self._keyed, constraint._line
        assert row is not None
        constant, terms = _terms(constraint, constraint._expression)
        self._adopt(terms)
        entries = dict.fromkeys(row.entries, 0.0) | dict(self._by_column(terms))
        for column, entry in entries.items():
            keyed.set_entry(row, column, entry)
        if constant:
            sides = constraint.lb, constraint.ub
            constraint._lb, constraint._ub = (None if b is None else b - constant for b in sides)
        constraint._note_bounds()

    def _adopt(self, variables: Iterable[Variable]) -> None:
        new = [v for v in variables if v.problem is not self and v.name not in self._variables]
        self._add_variables(sorted(new, key=lambda variable: variable.name))

    def _remove_constraints(self, constraints: list[Constraint]) -> None:
        for constraint in constraints:
            if constraint not in self._constraints:
                raise LookupError(f"{constraint.name} is not in the model")
        lines = {constraint._line for constraint in constraints if constraint._line}
        self._constraints = _without(self._constraints, lines)
        for line in lines:
            constraint, line.owner._expression = line.owner, _sum(line.entries.items())
            self._keyed.rows.remove(line)
            constraint._line = constraint.problem = None

    @interface.Model.objective.setter
    def objective(self, objective: Objective) -> None:
        self.update()
        keyed, old, expression = self._keyed, self._objective, objective.expression
        self._constant, terms = _terms(objective, expression)
        self._adopt(terms)
        if old is not objective:
            old._expression, old._is_loaded, old.problem = old.expression, False, None
        costs = dict.fromkeys(keyed.priced, 0.0) | dict(self._by_column(terms))
        for column, cost in costs.items():
            keyed.set_cost(column, cost)
        self._objective, objective.problem, objective._is_loaded = objective, self, True

    # Solving

    @property
    def is_integer(self) -> bool:
        self.update()
        return bool(self._integers) and not self.configuration.relax_integrality

    def optimize(self) -> str:
        if self.is_integer:
            name = min(line.owner.name for line in self._integers)
            raise ValueError(
                f"rlugpu has no integer variables, such as {name}; "
                "configuration.relax_integrality = True solves the relaxation"
            )
        self._keyed.set_sign(sign := -1.0 if self.objective.direction == "max" else 1.0)
        self._status = self.result = self._value = None
        result, self._has_no_point = self._keyed.solve(self.configuration._solve_options())
        self.result, self._status = result, _STATUSES[result.status]
        self._value = math.nan if self._has_no_point else sign * result.objective + self._constant
        return self._status

    def _found(self, field: str, line: Line | None) -> float | None:
        """A row's or column's entry in a field of the last result, or None if it was not in it."""
        if self.result is None or line is None or line.index < 0:
            return None
        if self._has_no_point:
            return math.nan  # not None, since cobrapy does arithmetic on the values after a limit
        sign = self._keyed.sign if field in ("row_duals", "reduced_costs") else 1.0
        return sign * getattr(self.result, field).item(line.index) + 0.0

"""A Problem written again in a modelling layer. A row with two sides becomes two in PuLP."""

import numpy as np
import scipy.sparse as sp


def _finite(*values):
    return [float(value) if np.isfinite(value) else None for value in values]


def in_pulp(problem):
    """The model, its variables, and (row, constraint) pairs."""
    import pulp

    lp = pulp.LpProblem("lp", pulp.LpMaximize if problem.maximize else pulp.LpMinimize)
    new = getattr(lp, "add_variable", pulp.LpVariable)
    x = [
        new(f"x{j}", *_finite(*b))
        for j, b in enumerate(zip(problem.lower, problem.upper, strict=True))
    ]
    lp += pulp.lpDot(problem.c.tolist(), x) + problem.offset
    rows = []
    for i, row in enumerate(sp.csr_array(problem.A).toarray().tolist()):
        lower, upper = _finite(problem.row_lower[i], problem.row_upper[i])
        for side, sense in ((lower, "__ge__"), (upper, "__le__")):
            if side is not None:
                lp += getattr(pulp.lpDot(row, x), sense)(side), f"r{len(rows)}"
                rows.append(i)
    return lp, x, rows


def in_pyomo(problem):
    import pyomo.environ as pyo

    model, A = pyo.ConcreteModel(), sp.csr_array(problem.A).toarray()
    columns, rows = range(A.shape[1]), range(A.shape[0])
    model.x = pyo.Var(
        columns, bounds=lambda _, j: tuple(_finite(problem.lower[j], problem.upper[j]))
    )

    def dot(vector):
        return sum(float(vector[j]) * model.x[j] for j in columns)

    def row(_, i):
        lower, upper = _finite(problem.row_lower[i], problem.row_upper[i])
        return pyo.Constraint.Skip if lower is upper is None else (lower, dot(A[i]), upper)

    sense = pyo.maximize if problem.maximize else pyo.minimize
    model.cost = pyo.Objective(expr=dot(problem.c) + problem.offset, sense=sense)
    model.rows = pyo.Constraint(rows, rule=row)
    return model


def in_linopy(problem):
    """Each entry is split between two terms, and an infinite side is kept as a row."""
    import linopy
    import pandas as pd
    import xarray as xr

    model, A = linopy.Model(), sp.csr_array(problem.A).toarray()
    rows, columns = (
        pd.RangeIndex(size, name=name) for size, name in zip(A.shape, "ij", strict=True)
    )
    bounds = (xr.DataArray(side.copy(), [columns]) for side in (problem.lower, problem.upper))
    x, half = model.add_variables(*bounds, name="x"), xr.DataArray(A / 2, [rows, columns])
    body = (half * x).sum("j") + (half * x).sum("j")
    model.add_constraints(body >= xr.DataArray(problem.row_lower.copy(), [rows]), name="lower")
    model.add_constraints(body <= xr.DataArray(problem.row_upper.copy(), [rows]), name="upper")
    cost = (xr.DataArray(problem.c.copy(), [columns]) * x).sum()
    model.add_objective(cost, sense="max" if problem.maximize else "min")
    return model


def in_optlang(problem, interface):
    model, A = interface.Model(), sp.csr_array(problem.A).toarray()
    bounds = zip(problem.lower, problem.upper, strict=True)
    model.add(x := [interface.Variable(f"x{j}", *_finite(*b)) for j, b in enumerate(bounds)])
    for i, entries in enumerate(A.tolist()):
        lower, upper = _finite(problem.row_lower[i], problem.row_upper[i])
        model.add(row := interface.Constraint(0, lb=lower, ub=upper, name=f"r{i}"))
        model.update()
        row.set_linear_coefficients(dict(zip(x, entries, strict=True)))
    direction = "max" if problem.maximize else "min"
    model.objective = interface.Objective(problem.offset, direction=direction)
    model.objective.set_linear_coefficients(dict(zip(x, problem.c.tolist(), strict=True)))
    return model

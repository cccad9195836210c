"""An exact oracle for tiny problems, which shares no code with the solver: it tries every vertex.

The problem is put in a box far wider than any of its vertices. It is unbounded if the best
objective is of the box's size.
"""

from fractions import Fraction
from itertools import combinations

import numpy as np

_BOX = Fraction(10) ** 200


def _solved(system):
    """The one solution of the equations ``[*coefficients, side]``, or None."""
    rows = [list(row) for row in system]
    for k in range(len(rows)):
        pivot = next((row for row in rows[k:] if row[k]), None)
        if pivot is None:
            return None
        rows.pop(rows.index(pivot, k))
        pivot = [entry / pivot[k] for entry in pivot]
        rows = [[a - row[k] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows.insert(k, pivot)
    return [row[-1] for row in rows]


def _dot(a, b):
    return sum(u * v for u, v in zip(a, b, strict=False))


def exact_answer(problem):
    """The status, and the objective if there is an optimum. The problem must be a minimisation."""
    n, halfspaces = problem.c.size, []
    lines = np.r_[np.eye(n), problem.A].tolist()
    lower, upper = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
    for v, line in enumerate(lines):
        for sign, side in ((-1, lower[v]), (1, upper[v])):
            if np.isfinite(side) or v < n:
                limit = sign * Fraction(side) if np.isfinite(side) else _BOX
                halfspaces.append([*(sign * Fraction(entry) for entry in line), limit])
    vertices = filter(None, map(_solved, combinations(halfspaces, n)))
    feasible = (x for x in vertices if all(_dot(x, h) <= h[-1] for h in halfspaces))
    best = min((_dot(map(Fraction, problem.c), x) for x in feasible), default=None)
    if best is None:
        return "infeasible", None
    return ("unbounded", None) if best < -_BOX / 10**80 else ("optimal", float(best))

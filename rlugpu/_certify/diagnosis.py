"""Finding badly scaled rows and columns, for the message of a ``numerical_error``."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rlugpu._lp.problem import Problem, names_or_defaults
from rlugpu._lp.result import Result
from rlugpu_kernels.certify.bounds import scan_bounds
from rlugpu_kernels.jit.compiler import helper
from rlugpu_kernels.layout import ROUNDOFF_ENTRY, Floats

_WIDE = 1e6  # report a ratio of magnitudes above this, in a row, a column or the costs
_MOST_NAMED = 5


class Trouble(NamedTuple):
    """One kind of numerical hazard, and where it occurs."""

    kind: str
    axis: str  # "rows" or "columns"
    names: list[str]  # the worst few of the ``total`` that are affected
    total: int
    advice: str

    def __str__(self) -> str:
        more = f" and {self.total - len(self.names):,} more" * (self.total > len(self.names))
        axis = self.axis if self.total > 1 else self.axis[:-1]
        return f"{self.kind} in {axis} {', '.join(self.names)}{more}; {self.advice}"


def find_trouble(problem: Problem) -> list[Trouble]:
    """The problem's numerical hazards, with the likelier causes of failure first."""
    (rows, columns, entries), (m, n) = problem._matrix.triplets(), problem.shape
    sizes, names = (
        np.abs(entries),
        dict(zip(("rows", "columns"), names_or_defaults(problem), strict=True)),
    )
    found = []

    def note(kind: str, axis: str, severity: np.ndarray, advice: str) -> None:
        if (flagged := np.flatnonzero(severity > 1)).size:
            worst = flagged[np.argsort(-severity[flagged], kind="stable")[:_MOST_NAMED]]
            worst_names = [names[axis][k] for k in worst]
            found.append(Trouble(kind, axis, worst_names, flagged.size, advice))

    roundoff = sizes < ROUNDOFF_ENTRY * _largest(sizes, rows, m).clip(max=1.0)[rows]
    kept = ~roundoff & (sizes > 0)
    with np.errstate(all="ignore"):
        for axis, index, count in (("rows", rows, m), ("columns", columns, n)):
            spread = _largest(sizes, index, count) * _largest(1 / sizes[kept], index[kept], count)
            advice = "make any big M as small as it may be, or change the units"
            note("entries of very different sizes", axis, spread / _WIDE, advice)
        severity = 2.0 * (np.bincount(columns[roundoff & (sizes > 0)], minlength=n) > 0)
        note("entries that look like rounding", "columns", severity, "set them to zero")
        costs = np.abs(problem.c)
        usual = costs[costs > ROUNDOFF_ENTRY * min(costs.max(initial=0.0), 1.0)].min(initial=np.inf)
        advice = "lower any penalties, or solve for one objective after another"
        note("costs far above the others", "columns", costs / (_WIDE * usual), advice)
    # ``helper`` runs the kernel as Python, which for ``rlugpu info`` is faster than loading numba.
    far = helper(scan_bounds)(*problem._minimization().vectors[1:])[1]
    for axis, sides in (
        ("rows", [-problem.row_lower, problem.row_upper]),
        ("columns", [-problem.lower, problem.upper]),
    ):
        outward = np.where(np.isfinite(sides), sides, 0.0).max(axis=0)
        note("huge bounds", axis, 2.0 * (outward >= far), "leave out those that mean no bound")
    return found


def with_diagnosis(result: Result, problem: Problem) -> Result:
    """A ``numerical_error`` result, with a message that names the likely cause."""
    likely = "; or ".join(map(str, find_trouble(problem)[:2])) or (
        "rows or columns that are nearly multiples or sums of others; remove them, or use a "
        "better conditioned basis of functions"
    )
    message = f"no answer could be certified in float64. The likely cause: {likely}. "
    return replace(result, message=message + "Looser tolerances may also help.")


def _largest(sizes: Floats, index: np.ndarray, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, index, sizes)
    return largest

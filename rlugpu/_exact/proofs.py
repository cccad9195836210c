"""The proofs of an exact result, with no tolerance."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rlugpu._backend.devices import to_host
from rlugpu._backend.interface import no_limit
from rlugpu._errors import InputError
from rlugpu._exact.numbers import Sparse, fraction, rational, rounded, total
from rlugpu._exact.problem import ExactLp, objective_of
from rlugpu._lp.problem import Problem
from rlugpu._lp.result import Result, Status


def flaws(problem: Problem, result: Result) -> Iterator[str]:
    """Yield each way in which ``result.exact`` fails to prove the status or match the floats."""
    (m, n), lp, exact = problem.shape, ExactLp.of(problem, no_limit), result.exact
    assert exact is not None
    lengths = {
        Status.OPTIMAL: {"x": n, "row_duals": m},
        Status.INFEASIBLE: {"ray": m},
        Status.UNBOUNDED: {"x": n, "ray": n},
    }[result.status]
    vectors = {}
    for name, length in lengths.items():
        if (given := getattr(exact, name)) is None or len(given) != length:
            raise InputError(f"result.exact.{name} must have {length} entries")
        vectors[name] = {k: rational(Fraction(value)) for k, value in enumerate(given) if value}
        if not np.array_equal(to_host(getattr(result, name)), list(map(rounded, given))):
            yield f"{name} is not its exact value, rounded"
    if result.status == Status.INFEASIBLE:
        if not (lp.is_crossed or _contradicts(lp, vectors["ray"])):
            yield "the ray shows no contradiction"
        return
    if np.any((gaps := lp.gaps(vectors["x"], {})) < 0):
        yield "x is not feasible"
    if result.status == Status.UNBOUNDED:
        if np.any(lp.cone(np.inf).gaps(vectors["ray"], {}) < 0) or lp.cost.dot(vectors["ray"]) >= 0:
            yield "the ray meets a bound, or does not improve the objective"
        return
    y = {i: -value if problem.maximize else value for i, value in vectors["row_duals"].items()}
    duals = lp.reduced_costs(y, {})
    if np.any(gaps[0, duals > 0]) or np.any(gaps[1, duals < 0]):
        yield "a dual prices a bound that is not met"
    objective = objective_of(problem, lp.cost.dot(vectors["x"]))
    if exact.objective != fraction(objective) or result.objective != rounded(objective):
        yield "the objective is not that of x"


def _contradicts(lp: ExactLp, ray: Sparse) -> bool:
    """Whether a Farkas ray holds: the bounds force a sum that must be zero to be positive."""
    n = lp.shape[1]
    weights = {j: -price for j, price in enumerate(lp.matrix.T.times(ray, np.arange(n))) if price}
    weights |= {n + i: value for i, value in ray.items()}
    terms = []
    for v, weight in weights.items():
        if (bound := (lp.lower if weight > 0 else lp.upper).bound(v)) is None:
            return False
        terms.append(weight * bound)
    return total(terms) > 0

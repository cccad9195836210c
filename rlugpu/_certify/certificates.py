"""The proofs behind ``optimal``, ``infeasible`` and ``unbounded``, on the problem as it was given.

The rules are in ``rlugpu_kernels.certify.proofs``. This module computes the sums they need.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rlugpu._certify.noise import NO_DAMPING, damping
from rlugpu._lp.matrix import Matrix, values_and_magnitudes
from rlugpu._lp.minimization import Minimization, Solution
from rlugpu._lp.result import CERTIFIED_STATUSES, Status
from rlugpu._lp.sparse_matrix import as_dense
from rlugpu_kernels.certify import cleaning, dense_proofs
from rlugpu_kernels.certify.proofs import certificate_errors, passes, plain_sum_error
from rlugpu_kernels.layout import Floats

Tolerances = tuple[float, float]  # the primal and the dual one


class Errors(NamedTuple):
    """Multiples of what is allowed. A certificate passes if the first three are at most 1."""

    point: float  # how far x is from feasible
    proof: float  # how far the duals are from feasible, or the ray from being one
    gap: float  # the duality gap; for a ray, its noise over the margin by which it proves its claim
    doubt: float  # how much rounding could hide; above 1, recovery confirms the answer


_HOPELESS = Errors(*[np.inf] * 4)


class CertificateCheck(NamedTuple):
    """A checked solution and its errors. Noise in its duals or its ray may have been zeroed."""

    solution: Solution
    errors: Errors

    @property
    def passes(self) -> bool:
        return passes(self.errors)


def certify(lp: Minimization, solution: Solution, tolerances: Tolerances) -> CertificateCheck:
    """Check a solution, zeroing ever more noise until it passes; else return the best attempt."""
    status = solution.status
    if status not in CERTIFIED_STATUSES:
        return CertificateCheck(solution, _HOPELESS)
    field, are_duals = "y" if status == Status.OPTIMAL else "ray", status != Status.UNBOUNDED
    proof, sides = getattr(solution, field).copy(), lp.vectors[3:] if are_duals else lp.vectors[1:3]
    cleaning.drop_wrong_signs(proof, *sides, are_duals)
    best = _checked(lp, replace(solution, **{field: proof}), tolerances)
    costs = lp.cost if status == Status.OPTIMAL else lp.cost[:0]
    for level in () if best.passes or best.errors.point > 1 else cleaning.NOISE_LEVELS[1:]:
        proof, weights = proof.copy(), lp.matrix.norms if are_duals else lp.matrix.T.norms
        if cleaning.drop_noise(proof, weights, costs, level):
            cleaner = _checked(lp, replace(solution, **{field: proof}), tolerances)
            if cleaner.passes:
                return cleaner
            best = min(best, cleaner, key=lambda check: check.errors.proof)
    return best


def is_in_doubt(lp: Minimization, check: CertificateCheck) -> bool:
    """Whether an answer that passes could still be wrong, because float64 is too coarse to tell."""
    matrix, (m, n) = lp.matrix, lp.matrix.shape
    if not check.errors.doubt <= 1:
        return True
    if dense_proofs.exact_work(m, n) > dense_proofs.QUICK_EXACT_WORK:
        return False
    if not matrix.norms.max(initial=0.0) >= dense_proofs.WIDE_SPREAD:
        return False
    return dense_proofs.has_wide_spread(as_dense(matrix), matrix.norms, n)


def _checked(lp: Minimization, solution: Solution, tolerances: Tolerances) -> CertificateCheck:
    """Check with plain sums, and again with accurate ones if rounding could decide the outcome."""
    matrix, status, x, y = lp.matrix, solution.status, solution.x, solution.y
    rows, prices = solution.sums = matrix.evaluate(x, y)
    products: list[tuple[Matrix, Floats, Floats]] = [(matrix, x, rows)]
    ray, ray_sums, noise_factors = x, rows, NO_DAMPING
    if status == Status.OPTIMAL:
        products.append((matrix.T, y, prices))
    elif solution.ray is not None:
        ray, operator = solution.ray, matrix.T if status == Status.INFEASIBLE else matrix
        products.append((operator, ray, ray_sums := values_and_magnitudes(operator, ray)))
        noise_factors = damping(matrix) if status == Status.INFEASIBLE else NO_DAMPING

    def errors(sum_error: float) -> Errors:
        found = certificate_errors(
            CERTIFIED_STATUSES.index(status), *lp.vectors, x, y, rows, prices, ray, ray_sums,
            matrix.norms, noise_factors, sum_error, float(tolerances[0]), float(tolerances[1]),
        )  # fmt: skip
        return Errors(*found)

    at_worst = errors(plain := plain_sum_error(*matrix.shape))
    if passes(at_worst) and at_worst.doubt <= 1:
        return CertificateCheck(solution, at_worst)
    if not passes(at_best := errors(-plain)):
        return CertificateCheck(solution, at_best)
    for operator, vector, sums in products:
        sums[0] = operator.accurate_times(vector).sum(axis=0)
    return CertificateCheck(solution, errors(0.0))

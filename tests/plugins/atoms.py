"""Seeded compositions of CVXPY's piecewise-linear atoms, and how rlugpu fares beside Clarabel."""

import cvxpy as cp
import numpy as np

from rlugpu.plugins.cvxpy import RLUGPU


def random_model(seed):
    """A problem, and a function that draws new values for its parameters."""
    rng = np.random.default_rng(seed)
    m, n = int(rng.integers(3, 12)), int(rng.integers(2, 6))
    scale, shift = cp.Parameter(nonneg=True), cp.Parameter(m)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def redraw():
        scale.value, shift.value = pick(0.0, 1.0, rng.uniform(0.1, 3)), rng.normal(size=m)

    def variable():
        box = [-rng.uniform(0, 3, n), rng.uniform(0, 3, n)]
        bounds = {"bounds": pick(box, [-1, 1], [0.5, np.inf], [-np.inf, 2])}
        return cp.Variable(n, **pick({}, {}, {"nonneg": True}, {"nonpos": True}, bounds, bounds))

    def affine():
        X = rng.normal(size=(m, n)) * (rng.random((m, n)) < pick(0.4, 1))
        product = pick(X, abs(X), X.round()) @ pick(*variables)
        k, weights = pick(-2, -0.9, 0.1, 0.5, 3), rng.normal(size=m)
        scaled = pick(product, k * product, product / k, cp.multiply(weights, product))
        return pick(scaled, scaled, scale * product) + pick(rng.normal(size=m), shift)

    def convex(depth):
        if depth == 0:
            return pick(cp.abs, cp.pos, cp.neg, lambda r: cp.maximum(0.1 * r, -0.9 * r))(affine())
        return pick(
            lambda e: e,
            lambda e: cp.maximum(e, affine()),
            lambda e: cp.pos(rng.uniform(0.1, 2) * e - 1),
            lambda e: e + convex(depth - 1),
            lambda e: -cp.minimum(-e, affine(), 1),
            lambda e: rng.random((m, m)) @ e,
            lambda e: e + cp.scalene(affine(), 2, 3),
        )(convex(depth - 1))

    def loss():
        if rng.random() < 0.3:
            return pick(cp.norm1, cp.norm_inf, cp.tv, cp.max, lambda r: -cp.min(r))(affine())
        total = pick(cp.sum, cp.max, lambda e: cp.sum_largest(e, 2), lambda e: cp.sum(e) / m)
        return total(convex(int(rng.integers(3))))

    variables = [variable() for _ in range(rng.integers(1, 3))]
    x, cost = variables[0], sum(loss() for _ in range(rng.integers(1, 4)))
    makers = (
        lambda: loss() <= rng.uniform(0, 30),
        lambda: cp.sum(x) == rng.normal(),
        lambda: x >= rng.normal(size=n) - 1,
        lambda: x <= pick(1, scale),
        lambda: cp.norm1(x) <= 4,
    )
    constraints = [pick(*makers)() for _ in range(rng.integers(3))]
    cost += pick(0, 0, 0.1 * cp.norm1(x), rng.normal(size=n) @ x)
    return cp.Problem(pick(cp.Minimize(cost), cp.Maximize(-cost)), constraints), redraw


def compare(seed):
    """Solve cold, and then warm with other parameters. Return the statuses that were confirmed."""
    problem, redraw = random_model(seed)
    twin, statuses = cp.Problem(problem.objective, problem.constraints), []
    for _ in range(2):
        redraw()
        try:
            right = twin.solve(solver=cp.CLARABEL)
        except cp.SolverError:  # it fails on about one unbounded problem in a hundred
            continue
        if twin.status == cp.USER_LIMIT:
            continue
        value = problem.solve(solver=RLUGPU(), warm_start=True)
        # A problem may be infeasible and have an improving ray too, and then Clarabel says either.
        if (problem.status, twin.status) == (cp.INFEASIBLE, cp.UNBOUNDED):
            without_cost = cp.Problem(cp.Minimize(0 * problem.objective.expr), problem.constraints)
            without_cost.solve(solver=cp.CLARABEL)
            assert without_cost.status == cp.INFEASIBLE, seed
            continue
        assert problem.status == twin.status.removesuffix("_inaccurate"), seed
        if problem.status == cp.OPTIMAL:
            assert abs(value - right) <= 1e-5 * (1 + abs(right)), seed
            assert all(np.max(row.violation()) <= 1e-6 for row in problem.constraints), seed
        statuses.append(problem.status)
    return statuses

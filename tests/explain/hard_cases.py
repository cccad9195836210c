"""Seeded paths and ranges with extreme numbers, judged in rationals by code of their own.

``python -m tests.explain.hard_cases FIRST LAST`` prints the misses among those seeds.
"""

import sys
from itertools import pairwise

import numpy as np
from flint import fmpq, fmpq_mat

import rlugpu

KINDS = ("far", "big_m", "units", "far_and_big_m")
INF = float("inf")
NO_OPTIMUM = {"infeasible": INF, "unbounded": -INF}


def exact(value):
    return value if abs(value) == INF else fmpq(*float(value).as_integer_ratio())


def is_finite(value):
    return not isinstance(value, float)


class Case:
    """Whole numbers times decimal units, kept as rationals. ``problem`` has them rounded."""

    def __init__(self, seed, most=6):
        rng, kind = np.random.default_rng(seed), KINDS[seed // 2 % 4]
        self.m, self.n = m, n = (
            rng.integers(2, most + 1, 2) + np.array([seed % 2 * 2, 0])
        ).tolist()
        A = rng.integers(-9, 10, (m, n)) * (rng.random((m, n)) < 0.8)
        c, sides = rng.integers(-9, 10, n), rng.integers(-3, 20, m).astype(float)
        far = 10.0 ** rng.integers(9, 16) if "far" in kind else 10.0
        lower = np.r_[rng.choice([0, 0, -far], n), np.where(rng.random(m) < 0.2, sides - 9, -INF)]
        upper = np.r_[rng.choice([far, far, far, 7, INF], n), sides]
        if "far" in kind and rng.random() < 0.4:  # a box that stands for "no bounds"
            lower[:n], upper[:n] = -far, far
        if "big_m" in kind:
            for _ in range(rng.integers(1, 3)):
                A[rng.integers(m), rng.integers(n)] = rng.choice([-1, 1]) * 10 ** rng.integers(
                    6, 10
                )
            c[rng.integers(n)] *= 10 ** rng.choice([0, 0, 6, 9])
        powers = rng.integers(-6, 7, n + m) * (kind == "units")
        units = [fmpq(10) ** int(power) for power in powers]

        def in_units(values, power=1):
            pairs = zip(map(exact, values), units, strict=False)
            return [value * unit**power if is_finite(value) else value for value, unit in pairs]

        self.A = [[own * units[n + i] for own in in_units(A[i], -1)] for i in range(m)]
        self.c, self.lower, self.upper = in_units(c, -1), in_units(lower), in_units(upper)
        self.moves_costs, self.t = seed % 2 == 0, [(0, 10), (-5, 20), (8, -8)][seed % 3]
        if not self.moves_costs and rng.random() < 0.15:  # far enough to reach the far bounds
            self.t = 0, far
        rates = rng.integers(-9, 10, n + m) * np.r_[rng.random(n) < 0.2, np.ones(m)]
        self.cost_rates = in_units((rng.integers(-4, 5, n) | np.eye(n, dtype=int)[0]), -1)
        self.bound_rates = in_units(rates)
        c, lower, upper = map(floats, (self.c, self.lower, self.upper))
        self.problem = rlugpu.Problem(
            c, list(map(floats, self.A)), lower[n:], upper[n:], lower[:n], upper[:n]
        )

    def path(self):
        if self.moves_costs:
            return rlugpu.parametric(self.problem, c=floats(self.cost_rates), t=self.t)
        columns, rows = np.split(floats(self.bound_rates), [self.n])
        moves = {"lower": columns, "upper": columns, "row_lower": rows, "row_upper": rows}
        return rlugpu.parametric(self.problem, **moves, t=self.t)

    def at(self, t):
        def moved(values, rates):
            pairs = zip(values, rates, strict=True)
            return [value + exact(t) * rate if is_finite(value) else value for value, rate in pairs]

        if self.moves_costs:
            return moved(self.c, self.cost_rates), self.lower, self.upper
        return self.c, moved(self.lower, self.bound_rates), moved(self.upper, self.bound_rates)

    def answer(self, t):
        """The status and the objective at t. Every column has a lower bound to measure from."""
        c, lower, upper = self.at(t)
        rows = []
        for line, least, most in zip(self.lines(), lower, upper, strict=True):
            base = dot(line, lower)
            rows += [[*line, most - base]] if is_finite(most) else []
            rows += [[*(-a for a in line), base - least]] if is_finite(least) else []
        status, value = criss_cross(c, rows)
        return status, float(value + dot(c, lower))

    def lines(self):
        return [[fmpq(int(j == k)) for j in range(self.n)] for k in range(self.n)] + self.A


def floats(values):
    return np.array([float(value) for value in values])


def dot(a, b):
    return sum((u * v for u, v in zip(a, b, strict=False)), fmpq(0))


def criss_cross(c, rows):
    """Minimise ``c x`` for x >= 0 and rows ``[*a, b]``, a x <= b, by Terlaky's least-index rule."""
    n, table = len(c), [[*(-a for a in row[:-1]), row[-1]] for row in rows] + [[*c, fmpq(0)]]
    outside, inside = list(range(n)), list(range(n, n + len(rows)))
    while True:
        wrong = [(v, i, None) for i, v in enumerate(inside) if table[i][-1] < 0]
        wrong += [(v, None, j) for j, v in enumerate(outside) if table[-1][j] < 0]
        if not wrong:
            return "optimal", table[-1][-1]
        _, i, j = min(wrong)
        if j is None:
            _, j = min(
                ((v, k) for k, v in enumerate(outside) if table[i][k] > 0), default=(0, None)
            )
            if j is None:
                return "infeasible", fmpq(0)
        else:
            _, i = min(((v, k) for k, v in enumerate(inside) if table[k][j] < 0), default=(0, None))
            if i is None:
                is_feasible = criss_cross([fmpq(0)] * n, rows)[0] == "optimal"
                return "unbounded" if is_feasible else "infeasible", fmpq(0)
        pivot = [-a / table[i][j] for a in table[i]]
        pivot[j] = 1 / table[i][j]
        for row in table:
            factor, row[j] = row[j], fmpq(0)
            row[:] = [a + factor * b for a, b in zip(row, pivot, strict=True)]
        table[i], inside[i], outside[j] = pivot, outside[j], inside[i]


def path_miss(seed, most=6):
    """What is wrong with a path, if anything. Its line may be off by 1e-7, and t by 1e-12."""
    case = Case(seed, most)
    if (path := case.path()).status != "optimal":
        return f"status {path.status}"
    for start, end, status in path.intervals:
        insets = np.sign(end - start) * (1e-6 + 1e-12 * np.abs([start, end]))
        inside = start + insets[0], (start + end) / 2, end - insets[1]
        for t in inside if abs(end - start) > abs(insets.sum()) else ():
            if (truth := case.answer(t)[0]) != status:
                return f"{truth} at {t}, not {status}"
    for (a, left), (b, right) in pairwise(zip(path.t, path.objective, strict=True)):
        for share in (1e-6, 0.4, 1 - 1e-6):
            t = a + share * (b - a)
            weight = (exact(t) - exact(a)) / (exact(b) - exact(a))
            line = float(exact(left) + weight * (exact(right) - exact(left)))
            status, truth = case.answer(t)
            if status == "optimal" and abs(line - truth) > (slack := 1e-7 * max(abs(truth), 1)):
                near = [case.answer(t + way * 1e-12 * max(abs(t), 1)) for way in (-1, 0, 1)]
                values = [NO_OPTIMUM.get(status, value) for status, value in near]
                if not min(values) - slack <= line <= max(values) + slack:
                    return f"the line is {line} at {t}, not {truth}"
    for k in np.flatnonzero(abs(np.diff(path.t)) > 1e-6):
        x = path.x[k] if case.moves_costs else path.x[k : k + 2].mean(axis=0)
        here = path.problem(path.t[k : k + 2].mean())
        values, sizes = np.r_[x, here.A @ x], np.r_[abs(x), abs(here.A) @ abs(x)]
        room = 1e-7 * np.r_[np.ones(case.n), abs(here.A).sum(axis=1).clip(1)] + 1e-7 * sizes
        excess = (
            np.r_[here.lower, here.row_lower] - values,
            values - np.r_[here.upper, here.row_upper],
        )
        error = abs(here.c @ x - path.objective[k : k + 2].mean())
        if np.any(excess > room) or error > 1e-7 * max(abs(here.c) @ abs(x), 1):
            return f"x is wrong on piece {k}"
    return None


def _ends(value, limits):
    """The range around ``value`` that keeps each ``(rate, least, most)`` within its limits."""
    down, up = [], []
    for rate, least, most in limits:
        for limit, is_upper in ((least, False), (most, True)):
            if rate and is_finite(limit):
                gap = max(limit, 0) if is_upper else min(limit, 0)
                (up if (rate > 0) == is_upper else down).append(float(value + gap / rate))
    return [max(down, default=-INF), min(up, default=INF)]


def ranging_miss(seed, most=6):
    """What is wrong with the ranges of the first problem from this seed on that has an optimum."""
    while (result := rlugpu.solve((case := Case(seed, most)).problem)).status != "optimal":
        seed += 8 * 10**9
    ours, n, lower, upper = rlugpu.ranging(case.problem, result), case.n, case.lower, case.upper
    status = np.r_[result.basis.column_status, result.basis.row_status].tolist()
    tight, lines = [v for v, own in enumerate(status) if own != 1], case.lines()
    rates = (fmpq_mat(lines) * fmpq_mat([lines[v] for v in tight]).inv()).tolist()
    held = [{0: lower[v], 2: upper[v], 3: fmpq(0)}[status[v]] for v in tight]
    values = [dot(row, held) for row in rates]
    duals = [dot(case.c, column) for column in zip(*rates, strict=True)]
    signs = [
        (-INF if status[v] == 2 else -dual, INF if status[v] == 0 else -dual)
        for v, dual in zip(tight, duals, strict=True)
    ]
    signs = [(fmpq(0),) * 2 if status[v] == 3 else own for v, own in zip(tight, signs, strict=True)]
    gaps = [
        [side - value if is_finite(side) else side for side in sides]
        for value, *sides in zip(values, lower, upper, strict=True)
    ]
    found = np.c_[np.r_[ours.lower, ours.row_lower], np.r_[ours.upper, ours.row_upper]]
    for v, value in enumerate(values):
        truth = [-INF, float(value), float(value), INF]
        if status[v] in (0, 2):
            k = tight.index(v)
            limits = [(rates[u][k], *gaps[u]) for u, own in enumerate(status) if own == 1]
            limits.append((1, -INF, gaps[v][1]) if status[v] == 0 else (1, gaps[v][0], INF))
            truth[status[v] : status[v] + 2] = _ends(value, limits)
        if not np.allclose(found[v], truth, 1e-7, 1e-9):
            return f"the bounds of variable {v} range over {found[v]}, not {truth}"
        if v < n:
            truth = _ends(case.c[v], [(a, *own) for a, own in zip(rates[v], signs, strict=True)])
            if not np.allclose(ours.cost[v], truth, 1e-7, 1e-9 + 1e-15 * abs(case.problem.c[v])):
                return f"cost {v} ranges over {ours.cost[v]}, not {truth}"
    return None


if __name__ == "__main__":
    for judge in (ranging_miss, path_miss):
        seeds = range(int(sys.argv[1]), int(sys.argv[2]))
        misses = [(seed, miss) for seed in seeds if (miss := judge(seed, *map(int, sys.argv[3:])))]
        print(
            f"{judge.__name__}: {len(misses)} of {len(seeds)}", *misses[:20], sep="\n", flush=True
        )

"""Seeded random edits of a Model, mirrored on plain arrays."""

import copy
from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp

import rlugpu
from tests.reference import assert_right, highs


def follow_random_edits(seed, steps, **options):
    """Compare each solve with one from scratch and with HiGHS; return the statuses seen."""
    rng = np.random.default_rng(seed)

    def draw(*shape):
        values = 1.0 * rng.integers(-2, 3, shape) if seed % 2 else rng.standard_normal(shape)
        return values * (rng.random(shape) < 0.8)

    def bounds(count):
        gaps = np.abs(draw(2, count))
        gaps[rng.random(gaps.shape) < 0.3] = np.inf
        return np.array([-gaps[0], gaps[1]]) + draw(count) * (rng.random() < 0.15)

    def pick(size):
        return rng.choice(size, min(size, rng.integers(1, 3)), replace=False)

    def problem():
        return rlugpu.Problem(lp.c, lp.A, *lp.rows, *lp.columns, maximize=seed % 3 == 0, offset=2)

    m, n = rng.integers(0, 12, 2)
    lp = SimpleNamespace(c=draw(n), A=draw(m, n), rows=bounds(m), columns=bounds(n))
    model, seen = rlugpu.Model(problem(), **options), set()
    saved = model.snapshot(), copy.deepcopy(lp)
    for step in range(steps):
        (m, n), kind, count = lp.A.shape, rng.integers(13), rng.integers(1, 4)
        print(seed, step, kind)
        i, j, wrap = pick(m), pick(n), sp.csr_array if step % 4 == 0 else np.asfortranarray
        if kind < 2:
            model.add_rows(wrap(block := draw(count, n)), *(new := bounds(count)))
            lp.A, lp.rows = np.r_[lp.A, block], np.c_[lp.rows, new]
        elif kind < 4:
            model.add_columns(
                c := draw(count), wrap(block := draw(m, count)), *(new := bounds(count))
            )
            lp.c, lp.A, lp.columns = np.r_[lp.c, c], np.c_[lp.A, block], np.c_[lp.columns, new]
        elif kind == 4:
            model.delete_rows(i)
            lp.A, lp.rows = np.delete(lp.A, i, 0), np.delete(lp.rows, i, 1)
        elif kind == 5:
            model.delete_columns(j)
            lp.c, lp.A, lp.columns = (np.delete(a, j, -1) for a in (lp.c, lp.A, lp.columns))
        elif kind == 6:
            lp.columns[:, j] = bounds(j.size)
            model.set_bounds(j, *lp.columns[:, j])
        elif kind == 7:
            lp.rows[:, i] = bounds(i.size)[:: -1 if rng.random() < 0.03 else 1]
            model.set_row_bounds(i, *lp.rows[:, i])
        elif kind == 8:
            lp.c[j] = draw(j.size) * 10.0 ** rng.integers(-1, 3)
            model.set_costs(j, lp.c[j])
        elif kind == 9 and m:
            lp.A[i[0], j] = draw(j.size)
            model.set_coefficients(i[0], j, lp.A[i[0], j])
        elif kind == 10:
            saved = model.snapshot(), copy.deepcopy(lp)
        elif kind == 11:
            model.restore(saved[0])
            lp = copy.deepcopy(saved[1])
        elif rng.random() < 0.3:
            model.basis = rlugpu.Basis(rng.integers(0, 4, n), rng.integers(0, 4, m))
        else:
            model.solve(iteration_limit=1)
        if rng.random() < 0.7:
            stated, result = problem(), model.solve()
            fresh = rlugpu.solve(stated)
            assert_right(stated, result, fresh.status, fresh.objective)
            if lp.A.size and np.all(lp.rows[0] <= lp.rows[1]):
                assert_right(stated, result, *highs(stated))
            seen.add(result.status)
    return seen

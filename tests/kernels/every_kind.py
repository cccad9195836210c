"""Solves of every kind, as a program. It prints the names of the functions that numba compiled."""

import numpy as np
import scipy.sparse as sp
from numba.core import event

import rlugpu


def problems():
    rng = np.random.default_rng(0)
    dense = rng.uniform(0.1, 1, (300, 150))
    sparse = sp.csr_array(rng.uniform(0.1, 1, (500, 600)) * (rng.random((500, 600)) < 0.01))
    for matrix in (dense, sparse):
        yield rlugpu.Problem(-rng.uniform(size=matrix.shape[1]), matrix, row_upper=1, upper=5)


def solves(problem):
    for options in ({}, {"method": "primal"}, {"start": "interior"}, {"sifting": True}):
        yield rlugpu.solve(problem, **options)
    for factor in ("lu", "eta"):
        yield rlugpu.solve(problem, factor=factor)
    model = rlugpu.Model(problem)
    yield model.solve()
    model.set_bounds(0, lower=0.01)
    yield (last := model.solve())
    rlugpu.ranging(problem, last)


def main():
    with event.install_recorder("numba:compile") as compiled:
        results = [rlugpu.solve([1]), *rlugpu.solve_many([rlugpu.Problem([1])] * 2)]
        results += [result for problem in problems() for result in solves(problem)]
        rlugpu.solve_batch(np.eye(2), [[1, 1]], row_lower=1)
        rlugpu.iis(rlugpu.Problem([1], [[1], [1]], [2, None], [None, 1]))
    assert all(result.status == "optimal" for result in results)
    print(*{own.data["dispatcher"].py_func.__name__ for _, own in compiled.buffer})


if __name__ == "__main__":
    main()

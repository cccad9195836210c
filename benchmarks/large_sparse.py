"""A multi-period problem with 100,000 rows, and reading a million nonzeros, beside HiGHS."""

import resource
import tempfile
import time
import timeit
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

import rlugpu
from benchmarks.netlib import run_highs
from benchmarks.solvers import highs_for


def production_plan(products: int, periods: int, seed: int = 0) -> rlugpu.Problem:
    """Make, store or buy each product in each period; nine products share a machine."""
    rng, size = np.random.default_rng(seed), products * periods
    eye, demand = sp.eye_array(size), rng.uniform(1, 10, size)
    stock = sp.eye_array(size, k=-products) - eye
    hours = sp.csr_array((rng.uniform(0.5, 2, size), (np.arange(size) // 9, np.arange(size))))
    A = sp.block_array([[eye, stock, eye], [hours, None, None]])
    c = np.r_[rng.uniform(1, 3, size), rng.uniform(0.05, 0.3, size), rng.uniform(8, 12, size)]
    capacity = rng.uniform(55, 85, hours.shape[0])
    return rlugpu.Problem(c, A, np.r_[demand, capacity - np.inf], np.r_[demand, capacity])


def solving() -> None:
    rlugpu.solve(production_plan(90, 20))
    problem = production_plan(900, 100)
    started = time.perf_counter()
    result = rlugpu.solve(problem)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{problem}: {result.status}, {seconds:.1f} s, {result.iterations:,} pivots")
    print(f"peak memory of the whole process: {peak:.0f} MB")
    print("HiGHS: {:.1f} s, {:,} pivots".format(*run_highs(problem, 600)))


def reading() -> None:
    rng = np.random.default_rng(0)
    for m, n in ((1000, 1000), (20_000, 100_000), (200_000, 500_000)):
        A = sp.random_array((m, n), density=1e6 / (m * n), rng=rng)
        problem = rlugpu.Problem(rng.random(n), A, row_upper=rng.random(m), upper=rng.random(n))
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        with tempfile.TemporaryDirectory() as folder:
            highs_for(problem).writeModel(path := str(Path(folder) / "large.mps"))
            ours, theirs = (
                min(timeit.repeat(lambda read=read, path=path: read(path), number=1, repeat=2))
                for read in (rlugpu.read, highs.readModel)
            )
        print(f"reading {m:,}×{n:,}: {ours:.2f} s, HiGHS {theirs:.2f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    solving()
    reading()

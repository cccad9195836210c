"""Growth, peak memory, disguised input, the three factors and bandwidth."""

import timeit
import tracemalloc
from unittest import mock

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import rlugpu
from benchmarks.disguise import disguised
from benchmarks.solvers import as_problem
from benchmarks.workloads import FAMILIES, _smallest_worst_residual, make
from rlugpu._simplex.dense_tableau import DenseTableau as Tableau


def seconds(arguments: dict, **options: object) -> float:
    """The faster of two solves, since the first may compile."""
    results = [rlugpu.solve(**arguments, **options) for _ in range(2)]
    if any(result.status != "optimal" for result in results):
        raise AssertionError(results)
    return min(result.stats.total_time for result in results)


def allocated(arguments: dict, **options: object) -> int:
    rlugpu.solve(**arguments, **options)  # loads the kernels
    tracemalloc.start()
    rlugpu.solve(**arguments, **options)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def peak(arguments: dict, matrix: str) -> float:
    return 1 + allocated(arguments) / arguments[matrix].nbytes


def growth() -> None:
    print("| minimax rows (100 features) | seconds | peak memory / matrix |\n| --- | --- | --- |")
    for rows in (10_000, 100_000, 1_000_000):
        rng = np.random.default_rng(0)
        x = rng.standard_normal((rows // 2, 100))
        problem = _smallest_worst_residual(
            x, x @ rng.standard_normal(100) + rng.uniform(-1, 1, len(x))
        )
        print(f"| {rows:,} | {seconds(problem):.2f} | {peak(problem, 'A_ub'):.2f} |", flush=True)


def width() -> None:
    print("\n| basis pursuit columns (100 rows) | seconds | peak memory / matrix |")
    print("| --- | --- | --- |")
    for columns in (3_000, 30_000, 300_000):
        rng = np.random.default_rng(0)
        a = rng.standard_normal((100, columns // 2))
        b = a[:, :20] @ rng.standard_normal(20) + 0.01 * rng.standard_normal(100)
        problem = {"c": np.ones(columns), "A_eq": np.c_[a, -a], "b_eq": b}
        print(f"| {columns:,} | {seconds(problem):.2f} | {peak(problem, 'A_eq'):.2f} |", flush=True)


def memory() -> None:
    print("\n| family | allocated / matrix: auto | slack | interior |\n" + "| --- " * 4 + "|")
    for family in FAMILIES:
        arguments = make(family)
        A = as_problem(arguments).A
        size = A.data.nbytes + A.indices.nbytes if sp.issparse(A) else A.nbytes
        ratios = (allocated(arguments, start=s) / size for s in ("auto", "slack", "interior"))
        print(f"| {family} | {' | '.join(f'{ratio:.1f}' for ratio in ratios)} |", flush=True)


def disguises() -> None:
    """Shuffled, rescaled by up to 100 either way, with flipped signs; dense and sparse input."""
    print("\n| family | as written (s) | disguised, dense (s) | disguised, sparse (s) |")
    print("| --- " * 4 + "|")
    for family in FAMILIES:
        plain = as_problem(make(family))
        hidden = disguised(plain, seed=0, flip=True)
        bounds = hidden.row_lower, hidden.row_upper, hidden.lower, hidden.upper
        A = sp.csr_array(hidden.A)
        forms = [plain, *(rlugpu.Problem(hidden.c, form, *bounds) for form in (A.toarray(), A))]
        times = " | ".join(f"{seconds({'problem': form}):.2f}" for form in forms)
        print(f"| {family} | {times} |", flush=True)


def factors() -> None:
    print("\n| family | inverse (s) | lu (s) | eta (s) |\n| --- | --- | --- | --- |")
    for family in ("minimax_fit", "basis_pursuit", "matrix_game"):
        times = (f"{seconds(make(family), factor=f):.3f}" for f in ("inverse", "lu", "eta"))
        print(f"| {family} | {' | '.join(times)} |", flush=True)


def bandwidth() -> None:
    """A pivot reads both borders of B once, and the inverse three times."""
    print("\n| family, one thread | pivots (GB/s) | BLAS gemv (GB/s) |\n| --- | --- | --- |")
    run, streamed = Tableau.run, []

    def counted(tableau: Tableau, *arguments: int) -> tuple[int, int, int]:
        before, outcome = tableau.factor.p, run(tableau, *arguments)
        p = (before + tableau.factor.p) / 2
        streamed.append(outcome[1] * 8 * p * (tableau.m + tableau.n + p))
        return outcome

    for family, key in (
        ("basis_pursuit", "A_eq"),
        ("matrix_game", "A_ub"),
        ("resource_packing", "A_ub"),
    ):
        problem = make(family)
        streamed.clear()
        with mock.patch.object(Tableau, "run", counted):
            taken = rlugpu.solve(**problem, threads=1, start="slack").stats.simplex_time
        A, x = problem[key], np.ones(problem["c"].size)
        with threadpool_limits(1):
            product = min(timeit.repeat(lambda A=A, x=x: A @ x, number=50, repeat=3)) / 50
        print(f"| {family} | {sum(streamed) / taken / 1e9:.1f} | {A.nbytes / product / 1e9:.1f} |")


if __name__ == "__main__":
    growth()
    width()
    memory()
    disguises()
    factors()
    bandwidth()

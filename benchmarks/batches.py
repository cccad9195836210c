"""Batches and single small calls, beside tight loops over highspy and SciPy's linprog."""

import time
from collections.abc import Callable

import highspy
import numpy as np
import scipy.optimize

import rlugpu
from rlugpu._backend import devices

Batch = tuple[np.ndarray, np.ndarray, np.ndarray]


def make(count: int, m: int, n: int) -> Batch:
    """Minimise c @ x with A @ x <= b and 0 <= x <= 10; the origin is often infeasible."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((count, m, n))
    return rng.standard_normal((count, n)), A, A @ np.full(n, 0.5) + rng.random((count, m))


def highspy_loop(c: np.ndarray, A: np.ndarray, b: np.ndarray) -> list[float]:
    """One solver, with presolve off (the faster way here) and the index arrays made once."""
    highs, (_, m, n), found = highspy.Highs(), A.shape, []
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    starts, indices = np.arange(m, dtype=np.int32) * n, np.tile(np.arange(n, dtype=np.int32), m)
    bounds, kinds = (np.zeros(n), np.full(n, 10.0), np.full(m, -np.inf)), np.zeros(n, np.int32)
    for k in range(len(c)):
        entries = A[k].ravel()
        highs.passModel(n, m, m * n, 2, 1, 0, c[k], *bounds, b[k], starts, indices, entries, kinds)
        highs.run()
        found.append(highs.getObjectiveValue())
        _ = highs.getSolution().col_value
    return found


def loop_over(solver: Callable, field: str) -> Callable[..., list[float]]:
    return lambda *batch: [
        getattr(solver(c, A, b, bounds=(0, 10)), field) for c, A, b in zip(*batch, strict=True)
    ]


def batch_on(**options: object) -> Callable[..., np.ndarray]:
    return lambda c, A, b: rlugpu.solve_batch(c, A, row_upper=b, upper=10, **options).objective


def main(share: float = 1.0) -> None:
    solvers = {
        "solve_batch": (batch_on(device="cpu"), None),
        "solve_batch, 1 thread": (batch_on(device="cpu", threads=1), None),
        "solve": (loop_over(rlugpu.solve, "objective"), 2000),
        "highspy": (highspy_loop, 2000),
        "rlugpu.linprog": (loop_over(rlugpu.linprog, "fun"), 2000),
        "SciPy's linprog": (loop_over(scipy.optimize.linprog, "fun"), 500),
    }
    if not isinstance(devices.gpu_count(), str):
        solvers["solve_batch, GPU"] = batch_on(device="cuda", fallback=False), None
    print(f"| µs a problem | {' | '.join(solvers)} |\n" + "| --- " * (len(solvers) + 1) + "|")
    for count, m, n in ((10_000, 40, 20), (100_000, 10, 5), (1_000_000, 10, 5)):
        batch, best = make(int(share * count), m, n), dict.fromkeys(solvers, np.inf)
        expected = highspy_loop(*(part[:10] for part in batch))
        for name, (solver, most) in list(solvers.items()) * 3:
            parts = [part[: most and max(int(share * most), 10)] for part in batch]
            started = time.perf_counter()
            found = solver(*parts)
            best[name] = min(best[name], 1e6 * (time.perf_counter() - started) / len(found))
            np.testing.assert_allclose(found[:10], expected, 1e-7, 1e-9)
        times = " | ".join(f"{spent:.1f}" for spent in best.values())
        print(f"| {len(batch[0]):,} of {m}×{n} | {times} |", flush=True)


if __name__ == "__main__":
    main()

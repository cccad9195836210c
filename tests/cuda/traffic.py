"""What a solve asks of host and device, on the mock driver: ``python -m tests.cuda.traffic``.

The host's time is that of the same solve again with every kernel and copy switched off, and with
what the first one fetched played back. It leaves out what a real driver adds to each call.
"""

import argparse
import contextlib
import json
import time
from unittest import mock

import numpy as np

import rlugpu
from benchmarks.workloads import make
from tests.cuda.mock import driver
from tests.cuda.mock.using import mock_devices

COUNTERS = ("launches", "waits", "bytes")


@contextlib.contextmanager
def counting():
    """Gives a dictionary, which is filled at the end."""
    machine, counts = driver.machine(), {}
    before = {name: getattr(machine, name) for name in COUNTERS}
    yield counts
    counts |= {name: getattr(machine, name) - before[name] for name in COUNTERS}


def host_seconds(solve, repeats=5):
    """The least of several. ``solve`` returns a Result."""
    machine, tape, times = driver.machine(), np.empty(1 << 28, np.uint8), []
    try:
        machine.tape = tape.ctypes.data
        real, played = solve(), machine.tape
        for _ in range(repeats):
            machine.tape, machine.dry, started = tape.ctypes.data, True, time.perf_counter()
            dry = solve()
            times.append(time.perf_counter() - started)
            assert (dry.objective, machine.tape) == (real.objective, played)
    finally:
        machine.tape, machine.dry = None, False
    return min(times)


def whole_solve(arguments, **options):
    """Its iterations, and the rest for each of them. All of the solve counts."""

    def solve():
        return rlugpu.solve(**arguments, **options, device="cuda", fallback=False)

    with counting() as counts:
        result = solve()
    # Runs are as long as the clock allows, which would differ between the two solves.
    with mock.patch("rlugpu._simplex.pivot_loop._RUN_SECONDS", 0.0):
        counts["host microseconds"] = 1e6 * host_seconds(solve)
    each = {name: round(count / result.iterations, 3) for name, count in counts.items()}
    del each["bytes"]
    return {"iterations": result.iterations, **each}


CASES = (
    ("matrix_game", 0.3, {"start": "slack"}),
    ("resource_packing", 0.2, {"start": "slack"}),
    ("basis_pursuit", 0.4, {"start": "slack"}),
    ("l1_svm", 0.5, {"start": "slack"}),
    ("minimax_fit", 0.5, {"start": "slack"}),
    ("matrix_game", 0.3, {"factor": "lu"}),
    ("matrix_game", 0.3, {"start": "interior"}),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, help="only the first so many")
    with mock_devices():
        for family, size, options in CASES[: parser.parse_args().cases]:
            name = f"{family} {size}, " + ", ".join(f"{k}={v}" for k, v in options.items())
            print(json.dumps({name: whole_solve(make(family, size=size), **options)}), flush=True)


if __name__ == "__main__":
    main()

"""What a pivot asks of the device, counted on the stand-in."""

from collections import Counter
from itertools import pairwise
from unittest import mock

import rlugpu
from benchmarks.workloads import make
from rlugpu._simplex.dense_tableau import DenseTableau
from tests.cuda.substitution import emulated_gpu


def pivot_traffic(method, factor, refining=False):
    """The most launches, waits, bytes and allocations of a pivot between refactorisations."""
    readings, worst, run = [], Counter(), DenseTableau.run
    with emulated_gpu() as cupy:

        def run_one(tableau, method, most, trust):
            tableau.factor.refining = refining
            outcome = run(tableau, method, min(most, 1), trust)
            if outcome[1]:
                stretch = tableau, method, tableau.step.phase_one, tableau.factorizations.total()
                readings.append((stretch, cupy.counts.copy()))
            else:
                readings.append((object(), None))
            return outcome

        with mock.patch.object(DenseTableau, "run", run_one):
            problem = make("resource_packing", size=0.04)
            rlugpu.solve(**problem, device="cuda", fallback=False, method=method, factor=factor)
    for (stretch, before), (next_stretch, after) in pairwise(readings):
        if stretch == next_stretch:
            worst |= after - before
    return {name: worst[name] for name in ("launches", "waits", "bytes", "allocations")}

"""What a pivot asks of the device, counted on the stand-in."""

from collections import Counter
from itertools import pairwise
from unittest import mock

import rlugpu
from benchmarks.workloads import make
from rlugpu._simplex.safeguards import Safeguards
from tests.cuda.substitution import emulated_gpu


def pivot_traffic(method, factor, refining=False):
    """The most launches, waits, bytes and allocations of a pivot between refactorisations."""
    readings, worst, after_pivot = [], Counter(), Safeguards.after_pivot
    with emulated_gpu() as cupy:

        def read_counters(safeguards):
            tableau = safeguards._tableau
            readings.append(((safeguards, tableau.factorizations.total()), cupy.counts.copy()))
            tableau.factor.refining = refining
            after_pivot(safeguards)

        with mock.patch.object(Safeguards, "after_pivot", read_counters):
            problem = make("resource_packing", size=0.04)
            rlugpu.solve(**problem, device="cuda", fallback=False, method=method, factor=factor)
    for (run, before), (next_run, after) in pairwise(readings):
        if run == next_run:
            worst |= after - before
    return {name: worst[name] for name in ("launches", "waits", "bytes", "allocations")}

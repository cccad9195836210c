"""Fill the kernel cache: ``python -m tests.precompile dense``, and ``sparse``."""

import sys

import rlugpu
from benchmarks.large_sparse import production_plan
from benchmarks.workloads import make

if sys.argv[1] == "sparse":
    rlugpu.solve(production_plan(45, 20))
    rlugpu.solve(production_plan(45, 20), start="interior")
    rlugpu.solve([1])
else:
    for factor in ("inverse", "lu", "eta"):
        for method in ("dual", "primal"):
            rlugpu.solve(**make("matrix_game", size=0.5), factor=factor, method=method)
    model = rlugpu.Model(rlugpu.Problem([1]))
    model.solve()
    model.solve()

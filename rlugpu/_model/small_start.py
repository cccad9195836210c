"""A small model's first solve, by the small-LP kernel, whose final tableau holds B's inverse."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rlugpu._backend.cpu import Scratch, small_scratch
from rlugpu._lp.basis import Basis
from rlugpu._lp.options import Options
from rlugpu._lp.package import Objective
from rlugpu._lp.plan import Plan
from rlugpu._lp.result import Result
from rlugpu._model.data import ModelData
from rlugpu._model.warm import IN_PLACE, WarmStart
from rlugpu._presolve.memo import Memo
from rlugpu._simplex.whole import WholeSimplex
from rlugpu._solver.attempts import attempt_as_given
from rlugpu._solver.job import Job
from rlugpu._solver.short_path import solve_short
from rlugpu._solver.stages import set_up
from rlugpu_kernels.layout import Floats
from rlugpu_kernels.small.small import OWNER, SCALE


class SmallStart(NamedTuple):
    """A deferred ``WarmStart``: building its pivoter takes several times as long as the solve."""

    data: ModelData
    basis: Basis
    scratch: Scratch

    def load(self, plan: Plan, options: Options) -> WarmStart:
        job = Job.of(self.data.lp(), options, self.basis, Objective(False, 0.0))
        attempt = attempt_as_given(job, plan, job.start(), IN_PLACE)
        with np.errstate(all="ignore"):
            new_pivoter = partial(WholeSimplex, inverse=self._inverse())
            setup = set_up(job, attempt._replace(new_pivoter=new_pivoter))
        assert isinstance(setup.pivoter, WholeSimplex)
        return WarmStart(self.data, setup.plan, setup.presolved, setup.pivoter, Memo())

    def _inverse(self) -> Floats:
        """The unscaled inverse of B, with basic columns and tight rows both in ascending order."""
        (tableau, fields), (m, n) = self.scratch, self.data.store.shape
        slots, scale = fields[OWNER].argsort(), fields[SCALE]
        columns, rows = self.basis.basic_columns, n + self.basis.tight_rows
        return tableau[slots[columns]][:, slots[rows] - m] * scale[columns, None] / scale[rows]


def solve_small(
    data: ModelData, objective: Objective, options: Options
) -> tuple[Result, SmallStart] | None:
    scratch = small_scratch(*data.store.shape)
    result = solve_short(data.lp(), objective, options, scratch)
    return None if result is None else (result, SmallStart(data, result.basis, scratch))

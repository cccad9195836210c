"""The simplex on all the rows and columns at once."""

import numpy as np

from rlugpu._factor.inverse import InverseFactor
from rlugpu._lp.minimization import BASIC, Solution, Start
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.limits import Stop
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.optimize import optimize
from rlugpu._simplex.pivoter import Accuracy
from rlugpu._simplex.variables import lay_out, remaining_variables
from rlugpu._simplex.work import Shape
from rlugpu_kernels.layout import Floats, Integers, room_for

POLISH_FACTOR = 1e-2  # the factor by which polishing tightens the tolerances


class WholeSimplex:
    """An ``EditablePivoter`` with the whole problem in one tableau."""

    def __init__(
        self,
        engine: Engine,
        scaled: Scaled,
        start: Start,
        reason: str,
        inverse: Floats | None = None,
    ) -> None:
        """``inverse`` is the inverse of the start's unscaled B, if it is known."""
        self.engine, self.tableau = engine, engine.new_tableau(scaled)
        if inverse is None or not isinstance(factor := self.tableau.factor, InverseFactor):
            self.tableau.set_basis(*start, reason)
            return
        columns = scaled.column_scale[start.columns == BASIC]
        rows = scaled.row_scale[start.rows != BASIC]
        factor.adopt(inverse / columns[:, None] / rows)
        self.tableau.inherit(lay_out(scaled.lp, *start), 0, None)

    @property
    def scaled(self) -> Scaled:
        return self.tableau.scaled

    def run(self, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
        if accuracy.tightening < 1.0:
            self.tableau.refine_solves(True)
        return self.polished(optimize(self.tableau, monitor, method, accuracy), monitor, accuracy)

    def polished(self, found: Solution, monitor: Monitor, accuracy: Accuracy) -> Solution:
        """Go on under finer tolerances from an optimum that only just meets the usual ones.

        A reduced cost of 1e-7 can hide a far larger error in the objective.
        """
        step = self.tableau.step
        rough = step.primal_infeasibility > POLISH_FACTOR * accuracy.primal
        rough |= step.dual_infeasibility > POLISH_FACTOR * accuracy.dual
        if found.status != Status.OPTIMAL or not rough or accuracy.tightening < 1.0:
            return found
        try:
            polished = optimize(self.tableau, monitor, "primal", accuracy.tightened(POLISH_FACTOR))
            if polished.status == Status.OPTIMAL:
                return polished
        except Stop as stop:
            if stop.status == Status.INTERRUPTED:
                raise
        self.return_to(found.start)  # a model goes on from the basis that it reports
        return found

    def reached(self, status: Status) -> Solution:
        return self.tableau.solution(status)

    def revise(self, scaled: Scaled, bounds: bool, costs: bool) -> None:
        old, (m, n) = self.tableau, scaled.lp.matrix.shape
        rows, columns = old.room
        if m > rows or n > columns:  # spare room costs bandwidth, so only a side that grew gets it
            room = room_for(m) if m > rows else rows, room_for(n) if n > columns else columns
            self._move(old.scaled, room, np.arange(old.m), np.arange(old.n))
        self.tableau.revise(scaled, bounds, costs)

    def keep(self, scaled: Scaled, rows: Integers, columns: Integers) -> None:
        self._move(scaled, self.tableau.room, rows, columns)

    def return_to(self, start: Start) -> None:
        self.tableau.set_basis(*start, "restore")

    def reduced_basis(self) -> tuple[Integers, Integers]:
        (rows, columns), p = self.tableau.order(), self.tableau.factor.p
        return rows[:p], columns[:p]

    def _move(self, scaled: Scaled, room: Shape, rows: Integers, columns: Integers) -> None:
        """Go on in a new tableau, with the same factor and weights."""
        old, self.tableau = self.tableau, self.engine.new_tableau(scaled, room)
        state = remaining_variables(old.backend.download(old.state), rows, columns)
        self.tableau.inherit(state, old.step.pivots, old.weights_are_dual)

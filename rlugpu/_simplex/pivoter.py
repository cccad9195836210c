"""What the pivot stage runs: the simplex on the whole problem, sifting, or a paper's method."""

from typing import NamedTuple, Protocol, runtime_checkable

from rlugpu._lp.minimization import Solution, Start
from rlugpu._lp.options import DEFAULT_TOLERANCE, Options
from rlugpu._lp.result import Status
from rlugpu._presolve.scaling import Scaled
from rlugpu._simplex.engine import Engine
from rlugpu._simplex.monitor import Monitor
from rlugpu._simplex.tableau import Tableau
from rlugpu_kernels.layout import Integers

_FINEST = 1e-14  # the floor on a tightened tolerance


class Accuracy(NamedTuple):
    """The simplex's tolerances, in scaled units, and the factor already applied to tighten them."""

    primal: float
    dual: float
    tightening: float = 1.0

    @classmethod
    def of(cls, options: Options, tightening: float = 1.0) -> "Accuracy":
        """The user's tolerances, capped at the default: looser ones only slow the pivots down."""
        primal = min(options.primal_tolerance, DEFAULT_TOLERANCE)
        return cls(primal, min(options.dual_tolerance, DEFAULT_TOLERANCE)).tightened(tightening)

    def tightened(self, by: float) -> "Accuracy":
        primal, dual = max(self.primal * by, _FINEST), max(self.dual * by, _FINEST)
        return Accuracy(primal, dual, self.tightening * by)


class Pivoter(Protocol):
    """Holds a scaled problem and a basis, and gives scaled, uncertified solutions."""

    engine: Engine

    @property
    def scaled(self) -> Scaled: ...

    @property
    def tableau(self) -> Tableau | None:
        """The tableau in use, if any."""

    def run(self, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
        """Pivot to a final status, or raise ``Stop``."""

    def reached(self, status: Status) -> Solution:
        """The basis as it stands, with its working values."""


@runtime_checkable
class EditablePivoter(Pivoter, Protocol):
    """A pivoter that a ``Model`` can keep: it takes edits without losing its factor."""

    @property
    def tableau(self) -> Tableau: ...

    def revise(self, scaled: Scaled, bounds: bool, costs: bool) -> None:
        """Take new bounds, new costs, and rows and columns at the end."""

    def keep(self, scaled: Scaled, rows: Integers, columns: Integers) -> None:
        """Keep only these rows and columns, which must include all those of B."""

    def return_to(self, start: Start) -> None:
        """Take another basis."""

    def reduced_basis(self) -> tuple[Integers, Integers]:
        """The rows and the columns of B, in the order of the factor."""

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

_FINEST = 1e-14


class Accuracy(NamedTuple):
    """The tolerances of the pivots, in scaled units. ``share`` is 1 at first, and shrinks them."""

    primal: float
    dual: float
    share: float = 1.0

    @classmethod
    def of(cls, options: Options, share: float = 1.0) -> "Accuracy":
        """A looser tolerance than the default would only slow the pivots down."""
        primal = min(options.primal_tolerance, DEFAULT_TOLERANCE)
        return cls(primal, min(options.dual_tolerance, DEFAULT_TOLERANCE)).tightened(share)

    def tightened(self, share: float) -> "Accuracy":
        primal, dual = max(self.primal * share, _FINEST), max(self.dual * share, _FINEST)
        return Accuracy(primal, dual, self.share * share)


class Pivoter(Protocol):
    """It holds a scaled problem and a basis. Its solutions are scaled, and not yet certified."""

    engine: Engine

    @property
    def scaled(self) -> Scaled: ...

    @property
    def tableau(self) -> Tableau | None:
        """The one that it is pivoting in, if any."""

    def run(self, monitor: Monitor, method: str, accuracy: Accuracy) -> Solution:
        """Pivot to a verdict, or raise ``Stop``."""

    def reached(self, status: Status) -> Solution:
        """The basis as it stands, with its working values."""


@runtime_checkable
class EditablePivoter(Pivoter, Protocol):
    """One that a model can keep. It follows edits with the factor that it has."""

    @property
    def tableau(self) -> Tableau: ...

    def revise(self, scaled: Scaled, bounds: bool, costs: bool) -> None:
        """Take new bounds, new costs, and rows and columns at the end."""

    def keep(self, scaled: Scaled, rows: Integers, columns: Integers) -> None:
        """Delete all other rows and columns, none of which may be in B."""

    def return_to(self, start: Start) -> None:
        """Take another basis."""

    def reduced_basis(self) -> tuple[Integers, Integers]:
        """The rows and the columns of B, in the order of the factor."""

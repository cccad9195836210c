"""What a solve returns, and what its callback sees."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from rlugpu._lp.basis import Basis
from rlugpu._lp.exact_solution import ExactSolution
from rlugpu_kernels.layout import Floats, Integers


class Status(StrEnum):
    """How a solve ended. The first three are certified against the problem as it was given."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"

    optimal = OPTIMAL
    infeasible = INFEASIBLE
    unbounded = UNBOUNDED
    iteration_limit = ITERATION_LIMIT
    time_limit = TIME_LIMIT
    interrupted = INTERRUPTED
    numerical_error = NUMERICAL_ERROR


CERTIFIED_STATUSES = (
    Status.OPTIMAL,
    Status.INFEASIBLE,
    Status.UNBOUNDED,
)  # indexed by a kernel's code
STOPS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)


@dataclass(frozen=True)
class Choice:
    """One of the choices in ``stats.plan``, and why it was made."""

    value: str | bool
    reason: str


@dataclass
class Stats:
    """What a solve did. Times are wall-clock seconds; ``stats["name"]`` works too."""

    total_time: float = 0.0
    presolve_time: float = 0.0
    simplex_time: float = 0.0
    certify_time: float = 0.0
    factorizations: int = 0
    factorization_reasons: dict[str, int] = field(default_factory=dict)
    reduced_dimension: int = 0
    method: str = ""
    factor: str = ""
    dualized: bool = False
    sifting_rounds: int = 0
    degenerate_pivots: int = 0
    finishing_pivots: int = 0
    compile_time: float = 0.0
    plan: dict[str, Choice] = field(default_factory=dict)
    recovery: tuple[str, ...] = ()
    interior_iterations: int = 0
    interior_time: float = 0.0
    crossover_pivots: int = 0

    def __getitem__(self, name: str) -> Any:
        if name not in self.__dataclass_fields__ and name not in vars(self):
            raise KeyError(name)
        return getattr(self, name)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Give defaults to the fields that an older pickle lacks."""
        vars(self).update(vars(Stats()) | state)


@dataclass(frozen=True, eq=False, init=False)
class Result:
    """The outcome of a solve. In either sense, ``c - A.T @ row_duals == reduced_costs``.

    ``ray`` is a direction over the columns if unbounded (``x`` is then feasible), Farkas
    multipliers over the rows if infeasible, and otherwise None. ``objective`` is NaN if
    infeasible and infinite if unbounded. After a stop the vectors are those of the basis reached.
    The vectors are NumPy arrays, or CuPy arrays if the matrix was given on a GPU.
    ``message`` is empty unless it gives the likely cause of a ``numerical_error`` and what to try.
    ``exact`` is None unless ``exact=True`` proved the problem optimal, infeasible or unbounded.
    """

    status: Status
    objective: float
    x: Floats = field(repr=False)
    row_values: Floats = field(repr=False)
    row_duals: Floats = field(repr=False)
    reduced_costs: Floats = field(repr=False)
    basis: Basis = field(repr=False)
    ray: Floats | None = field(repr=False)
    iterations: int
    device: str
    stats: Stats = field(repr=False)
    message: str = field(default="", repr=False)
    exact: ExactSolution | None = field(default=None, repr=False)

    def __init__(
        self,
        status: Status,
        objective: float,
        x: Floats,
        row_values: Floats,
        row_duals: Floats,
        reduced_costs: Floats,
        basis: Basis,
        ray: Floats | None,
        iterations: int,
        device: str,
        stats: Stats,
        message: str = "",
        exact: ExactSolution | None = None,
    ) -> None:
        # A frozen dataclass's own constructor would be a tenth of a small solve's time.
        own = self.__dict__
        own["status"], own["objective"], own["x"], own["ray"] = status, objective, x, ray
        own["row_values"], own["row_duals"] = row_values, row_duals
        own["reduced_costs"], own["basis"], own["iterations"] = reduced_costs, basis, iterations
        own["device"], own["stats"], own["message"], own["exact"] = device, stats, message, exact


class TableauView(NamedTuple):
    """A full tableau. ``body`` is ``B^-1 [A, -I]``, with a row for each ``basic`` variable."""

    basic: Integers
    body: Floats
    values: Floats  # of the basic variables
    reduced_costs: Floats  # of the costs as minimised


@dataclass(frozen=True, eq=False)
class Pivot:
    """A step of a textbook or decomposition method. Variable j is column j, and n + i is row i.

    The point moved by ``step`` times ``direction``, whose ``entering`` entries have a 1-norm of 1.
    ``reduced_cost`` (mu in Gauthier et al.) is the cost of that direction, as a minimisation.
    """

    entering: tuple[int, ...]
    leaving: tuple[int, ...]
    reduced_cost: float
    step: float
    direction: Floats = field(repr=False)
    _tableau: Callable[[], TableauView] | None = field(repr=False)

    @property
    def tableau(self) -> TableauView | None:
        """The tableau after a textbook pivot, else None. Read it before the callback returns."""
        return None if self._tableau is None else self._tableau()


@dataclass(frozen=True)
class Progress:
    """What a callback sees after each iteration. ``x`` and ``objective`` are computed if read."""

    iteration: int
    method: str
    phase: int
    elapsed: float
    _point: Callable[[], tuple[Floats, float]] = field(repr=False)
    pivot: Pivot | None = None

    @property
    def x(self) -> Floats:
        """The working point, artificial in dual phase 1. Read it before the callback returns."""
        return self._point()[0]

    @property
    def objective(self) -> float:
        """The objective at ``x``."""
        return self._point()[1]

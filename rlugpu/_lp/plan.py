"""The choices made in a solve. The ``rules`` modules fill them in, stage by stage."""

from typing import NamedTuple

from rlugpu._backend.cpu import CPU
from rlugpu._backend.interface import Backend
from rlugpu._lp.result import Choice

ASKED = "asked for"
UNDECIDED = Choice("", "the solve ended before this was chosen")

# How many directions a factorisation must cost for a 1st, 2nd and 3rd corrector to be worthwhile.
_CORRECTORS_FROM = (2.5, 6, 20)
_ITERATIONS_SAVED = (0.0, 0.18, 0.26, 0.29)  # the fraction saved by 0, 1, 2 and 3 correctors


class NewtonWork(NamedTuple):
    """The estimated work of the interior method, in the units of ``rlugpu._simplex.work``."""

    kind: str  # of factorisation: "dense" for the normal equations, or "sparse"
    once: float  # outside the iterations
    factor: float  # of one factorisation
    direction: float  # of solving for one direction
    iterations: int  # without correctors

    @property
    def correctors(self) -> int:
        return sum(self.factor > least * self.direction for least in _CORRECTORS_FROM)

    @property
    def iteration(self) -> float:
        return self.factor + (2 + self.correctors) * self.direction

    @property
    def total(self) -> float:
        iterations = self.iterations * (1 - _ITERATIONS_SAVED[self.correctors])
        return self.once + iterations * self.iteration


class Plan(NamedTuple):
    backend: Backend
    device: Choice
    path: Choice = UNDECIDED  # "short", "full" or "shortcut"
    presolve: Choice = UNDECIDED  # "none", "light", "dense" or "sparse": each adds reductions
    dualize: Choice = UNDECIDED
    storage: Choice = UNDECIDED  # "dense" or "sparse"
    factor: Choice = UNDECIDED
    sifting: Choice = UNDECIDED
    start: Choice = UNDECIDED  # "slack", "crash", "interior", "point" or "basis"
    method: Choice = UNDECIDED  # "auto" leaves it to the feasibility of the first basis
    newton: NewtonWork | None = None  # for an interior start

    @property
    def is_sparse(self) -> bool:
        return self.storage.value == "sparse"

    @property
    def on_gpu(self) -> bool:
        return self.backend is not CPU

    def choices(self) -> dict[str, Choice]:
        """The choices made so far, by name, for ``stats.plan``."""
        pairs = zip(CHOICES, self[1:-1], strict=True)
        return {name: choice for name, choice in pairs if choice is not UNDECIDED}


CHOICES = Plan._fields[1:-1]  # all but ``backend`` and ``newton``

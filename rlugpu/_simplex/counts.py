"""The counts and times of a solve so far, which become the user's ``Stats``."""

from dataclasses import dataclass, field


@dataclass
class Counts:
    iterations: int = 0
    degenerate_pivots: int = 0
    crossover_pivots: int = 0
    interior_iterations: int = 0
    sifting_rounds: int = 0
    factorizations: dict[str, int] = field(default_factory=dict)  # by reason
    presolve_time: float = 0.0
    interior_time: float = 0.0
    certify_time: float = 0.0
    first_method: str = ""
    paper_method_pivots: int | None = None  # pivots made before the main simplex took over

    def end_presolve(self, elapsed: float) -> None:
        """All the time before the first basis is loaded counts as presolve."""
        if not self.presolve_time and not self.first_method:
            self.presolve_time = elapsed - self.certify_time

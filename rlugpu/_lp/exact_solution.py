"""What ``exact=True`` adds to a result."""

from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction


@dataclass(frozen=True)
class ExactSolution:
    """The fields of ``Result`` as fractions. Each is None unless it is part of the proof."""

    objective: Fraction | None = field(default=None, repr=False)
    x: list[Fraction] | None = field(default=None, repr=False)
    row_duals: list[Fraction] | None = field(default=None, repr=False)
    ray: list[Fraction] | None = field(default=None, repr=False)


def fraction_text(value: Fraction) -> str:
    """Like ``str(value)``, but without Python's limit of 4,300 digits."""
    top, bottom = (f"{Decimal(part):f}" for part in value.as_integer_ratio())
    return top if bottom == "1" else f"{top}/{bottom}"

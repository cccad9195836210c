"""Factors of the reduced basis ``B = A[tight rows, basic columns]``."""

from collections.abc import Callable

from rlugpu._backend.interface import Backend, Team
from rlugpu._factor.eta import EtaFactor
from rlugpu._factor.forms import FullBasis
from rlugpu._factor.interface import Factor
from rlugpu._factor.inverse import InverseFactor
from rlugpu._factor.lu import LuFactor
from rlugpu_kernels.layout import PLAIN, TRANSPOSED

FACTORS: dict[str, Callable[[Backend, Team], Factor]] = {
    "lu": LuFactor,
    "eta": EtaFactor,
    "inverse": InverseFactor,
}


def new_factor(name: str, form: str, backend: Backend, team: Team) -> Factor:
    factor = FACTORS[name](backend, team)
    return (
        factor
        if form == "reduced"
        else FullBasis(factor, backend, TRANSPOSED if form == "row" else PLAIN)
    )


__all__ = ["FACTORS", "Factor", "new_factor"]

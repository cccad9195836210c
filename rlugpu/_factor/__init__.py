"""Factors of the reduced basis ``B = A[tight rows, basic columns]``.

It may import ``_backend``.
"""

from collections.abc import Callable

from rlugpu._backend.interface import Backend, ThreadPool
from rlugpu._factor.eta import EtaFactor
from rlugpu._factor.forms import FullBasis
from rlugpu._factor.interface import Factor
from rlugpu._factor.inverse import InverseFactor
from rlugpu._factor.lu import LuFactor
from rlugpu_kernels.layout import PLAIN, TRANSPOSED

FACTORS: dict[str, Callable[[Backend, ThreadPool], Factor]] = {
    "lu": LuFactor,
    "eta": EtaFactor,
    "inverse": InverseFactor,
}


def new_factor(name: str, form: str, backend: Backend, thread_pool: ThreadPool) -> Factor:
    factor = FACTORS[name](backend, thread_pool)
    if form == "reduced":
        return factor
    return FullBasis(factor, backend, TRANSPOSED if form == "row" else PLAIN)

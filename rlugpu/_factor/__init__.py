"""Factors of the reduced basis ``B = A[tight rows, basic columns]``."""

from rlugpu._factor.eta import EtaFactor
from rlugpu._factor.interface import Factor
from rlugpu._factor.inverse import InverseFactor
from rlugpu._factor.lu import LuFactor

FACTORS = {"lu": LuFactor, "eta": EtaFactor, "inverse": InverseFactor}

__all__ = ["FACTORS", "Factor"]

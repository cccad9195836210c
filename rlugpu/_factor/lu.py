"""Dense LU with Forrest-Tomlin updates: ``B = L K^-1 U``, where K collects the etas."""

from rlugpu._backend.interface import Array
from rlugpu._factor.triangular import TriangularFactor


class LuFactor(TriangularFactor):
    """Gleixner's section 4.2. Spikes pass through K, and B shrinks by leaving a slot unused."""

    _product_form = 0

    def update(self, row: Array, column: Array, leaving: int, entering: int, pivot: float) -> None:
        self._backend.kernels.update_lu(*self._arrays(), self.p, leaving, entering, pivot)
        self._count_update(leaving, entering)

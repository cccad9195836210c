"""The product form: ``B^-1 = (column etas) (L U)^-1 (row etas)``."""

from rlugpu._backend.interface import Array
from rlugpu._factor.triangular import TriangularFactor


class EtaFactor(TriangularFactor):
    """The product-form update of Gleixner's section 4.1."""

    _product_form = 1

    def update(self, row: Array, column: Array, leaving: int, entering: int, pivot: float) -> None:
        self._backend.kernels.update_eta(
            self._etas, self._maps, row, column, self.p, leaving, entering, pivot
        )
        self._count_update(leaving, entering)

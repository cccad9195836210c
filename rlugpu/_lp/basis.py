"""Which columns and rows are basic, and at which bound the others sit."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rlugpu._backend.devices import to_host
from rlugpu._errors import InputError
from rlugpu_kernels.layout import Statuses


class BasisStatus(IntEnum):
    """Where a column, or a row's activity, sits."""

    LOWER = 0
    BASIC = 1
    UPPER = 2
    FREE = 3  # nonbasic at zero, for want of a bound


@dataclass(frozen=True, eq=False, init=False)
class Basis:
    """A ``BasisStatus`` for each column and each row. A tight row is one that is not basic."""

    column_status: Statuses
    row_status: Statuses

    def __init__(self, column_status: ArrayLike, row_status: ArrayLike) -> None:
        for name, given in (("column_status", column_status), ("row_status", row_status)):
            codes = np.asarray(to_host(given))
            if codes.ndim != 1 or (codes.size and codes.dtype.kind not in "iu"):
                raise InputError(f"{name} must be a sequence of BasisStatus values")
            if (wrong := np.flatnonzero((codes < 0) | (codes > BasisStatus.FREE))).size:
                raise InputError(f"{name}[{wrong[0]}] is {codes[wrong[0]]}, not a BasisStatus")
            codes = codes.astype(np.int8)
            codes.flags.writeable = False
            object.__setattr__(self, name, codes)

    @classmethod
    def _of(cls, column_status: Statuses, row_status: Statuses) -> "Basis":
        """Wrap the solver's own arrays without checking or copying them. They become read-only."""
        basis = object.__new__(cls)
        column_status.setflags(write=False)
        row_status.setflags(write=False)
        own = basis.__dict__
        own["column_status"], own["row_status"] = column_status, row_status
        return basis

    @property
    def basic_columns(self) -> NDArray[np.intp]:
        """The columns of the reduced basis."""
        return np.flatnonzero(self.column_status == BasisStatus.BASIC)

    @property
    def tight_rows(self) -> NDArray[np.intp]:
        """The rows of the reduced basis."""
        return np.flatnonzero(self.row_status != BasisStatus.BASIC)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Basis)
            and np.array_equal(self.column_status, other.column_status)
            and np.array_equal(self.row_status, other.row_status)
        )

    def __setstate__(self, state: dict[str, Statuses]) -> None:
        """Make the arrays read-only again after pickling or copying."""
        Basis.__init__(self, **state)

    def __hash__(self) -> int:
        return hash((self.column_status.tobytes(), self.row_status.tobytes()))


def check_shape(basis: Basis, shape: tuple[int, int]) -> None:
    if not isinstance(basis, Basis):
        raise InputError(f"basis must be a Basis, not {type(basis).__name__}")
    if (given := (basis.row_status.size, basis.column_status.size)) != shape:
        raise InputError(f"basis has the shape {given}, but the problem {shape}")

"""A linear program in general form."""

import copy
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, SupportsFloat, TypeVar

import numpy as np

from rlugpu._errors import InputError
from rlugpu._lp import arrays, unrounded
from rlugpu._lp.arrays import MatrixLike, VectorLike
from rlugpu._lp.matrix import Matrix
from rlugpu._lp.minimization import Minimization
from rlugpu._lp.package import Objective
from rlugpu._lp.sparse_matrix import SparseMatrix
from rlugpu_kernels.layout import Floats

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

Value = TypeVar("Value")


class Problem:
    """Minimise c @ x + offset with row_lower <= A @ x <= row_upper and lower <= x <= upper.

    Omitted row bounds are infinite, and scalars broadcast. A problem holds checked copies of its
    arguments, and cannot be changed.
    """

    c: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    maximize: bool
    offset: float
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None
    name: str
    _matrix: Matrix
    _unrounded: unrounded.Unrounded = {}  # noqa: RUF012

    def __init__(
        self,
        c: VectorLike,
        A: "MatrixLike | Checked | None" = None,
        row_lower: VectorLike | None = None,
        row_upper: VectorLike | None = None,
        lower: VectorLike | None = 0.0,
        upper: VectorLike | None = np.inf,
        maximize: bool = False,
        offset: SupportsFloat = 0.0,
        row_names: Iterable[object] | None = None,
        column_names: Iterable[object] | None = None,
        name: str = "",
    ) -> None:
        costs = arrays.vector("c", c, None, finite=True)
        checked = A if isinstance(A, Checked) else None
        matrix = checked.matrix if checked else arrays.matrix("A", A, costs.size, copy=True)
        m, n = matrix.shape
        vars(self).update(
            c=costs,
            _matrix=matrix,
            row_lower=arrays.bound("row_lower", row_lower, m, -np.inf),
            row_upper=arrays.bound("row_upper", row_upper, m, np.inf),
            lower=arrays.bound("lower", lower, n, -np.inf),
            upper=arrays.bound("upper", upper, n, np.inf),
            maximize=checked_sense(maximize),
            offset=arrays.number("offset", offset),
            row_names=checked_names("row_names", row_names, m),
            column_names=checked_names("column_names", column_names, n),
            name=str(name),
        )
        if not all(map(unrounded.is_plain, (c, A, row_lower, row_upper, lower, upper, offset))):
            vars(self)["_unrounded"] = unrounded.of_arguments(
                (m, n), None if checked else A, c=c, offset=offset,
                row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
            )  # fmt: skip

    def _with(self, **fields: object) -> "Problem":
        """A copy with these fields replaced. They are not checked."""
        problem = object.__new__(type(self))
        vars(problem).update(vars(self), **fields)
        return problem

    @classmethod
    def _of(
        cls,
        c: Floats,
        matrix: Matrix,
        row_lower: Floats,
        row_upper: Floats,
        lower: Floats,
        upper: Floats,
    ) -> "Problem":
        """A minimisation without names, from parts that are checked already."""
        problem = object.__new__(cls)
        vars(problem).update(
            c=c, _matrix=matrix, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
            maximize=False, offset=0.0, row_names=None, column_names=None, name="",
        )  # fmt: skip
        return problem

    @property
    def A(self) -> "Floats | csr_array | csc_array":
        """The matrix as it was given: a read-only NumPy or SciPy sparse array, or a CuPy array."""
        array = self._matrix.as_array()
        if not isinstance(self._matrix, SparseMatrix):
            return _read_only(array)
        array = copy.copy(array)  # methods such as ``resize`` replace its arrays
        for name in ("data", "indices", "indptr"):
            setattr(array, name, _read_only(getattr(array, name)))
        return array

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._matrix.shape

    def _minimization(self) -> Minimization:
        cost = -self.c if self.maximize else self.c
        bounds = self.row_lower, self.row_upper, self.lower, self.upper
        return Minimization(cost, self._matrix, *bounds)

    def _objective(self) -> Objective:
        return Objective(self.maximize, self.offset)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Make the arrays read-only again after pickling or copying."""
        vars(self).update({name: _read_only(value) for name, value in state.items()})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Problem cannot be changed; build a new one with this {name}")

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        return f"<Problem {self.name!r}: {sense}, {self.shape[0]} rows, {self.shape[1]} columns>"


def _read_only(value: Value) -> Value:
    """A read-only view of a NumPy array. Any other value is returned as it is."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value


class Checked:
    """A matrix that ``Problem`` takes as it is, neither checked again nor copied."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix


def checked_sense(maximize: object) -> bool:
    if not isinstance(maximize, int | np.bool_):
        raise InputError(f"maximize must be True or False, not {maximize!r}")
    return bool(maximize)


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}")


def checked_names(
    argument: str, given: Iterable[object] | None, length: int
) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{argument} must be a sequence of names, not {given!r}")
    names = tuple(map(str, given))
    if len(names) != length:
        raise InputError(f"{argument} has {len(names)} entries, but {length} are needed")
    return names


def names_or_defaults(problem: Problem) -> tuple[Sequence[str], Sequence[str]]:
    """The row names and the column names, by default R0, R1, ... and C0, C1, ..."""
    m, n = problem.shape
    rows = problem.row_names or [f"R{i}" for i in range(m)]
    return rows, problem.column_names or [f"C{j}" for j in range(n)]

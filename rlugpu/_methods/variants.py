"""The variants of vector space decomposition, which differ only in the subspace (section 4.1)."""

from collections.abc import Callable, Iterable

import numpy as np

from rlugpu._errors import InputError
from rlugpu._methods.pricing_rules import CycleGuard, dantzig
from rlugpu._methods.standard_form import TOLERANCE, StandardForm
from rlugpu._methods.subspace import extended
from rlugpu_kernels.layout import Integers


class ImprovedPrimal:
    """IPS: the subspace of all free variables. Each step is non-degenerate, and along an edge."""

    def __init__(self, form: StandardForm) -> None:
        self._form, self.rule = form, CycleGuard(dantzig)

    def choose(self, free: Integers) -> Integers:
        """The variables that span the subspace, given the independent free ones."""
        return free

    def note_step(self, entering: Integers, blocking: Integers, step: float) -> None:
        """Only variants that can make degenerate steps need to remember them."""


class MinimumMeanCycle(ImprovedPrimal):
    """MMCC: the empty subspace, so that the pricing problem optimises every dual."""

    def choose(self, free: Integers) -> Integers:
        return free[:0]


class AnyFreeSubset(ImprovedPrimal):
    """GDL: whichever of the free variables a rule picks."""

    def __init__(self, form: StandardForm, pick: Callable[[Integers], Iterable[object]]) -> None:
        super().__init__(form)
        self._pick = pick

    def choose(self, free: Integers) -> Integers:
        picked = np.array(list(self._pick(free.copy())))
        if picked.dtype == bool and picked.shape == free.shape:
            return free[picked]
        if picked.dtype == bool or not np.isin(picked, free).all():
            raise InputError(f"subspace must pick among the free variables {free}, not {picked}")
        return np.unique(picked).astype(np.int64)


class PrimalSimplex(ImprovedPrimal):
    """PS: the whole basis, with which every variable is compatible."""

    def choose(self, free: Integers) -> Integers:
        return self._form.basis

    def note_step(self, entering: Integers, blocking: Integers, step: float) -> None:
        basis = self._form.basis
        if entering[0] not in blocking:
            basis[basis == blocking[0]] = entering[0]
        self.rule.note(basis, step)


class ConstraintAggregation(ImprovedPrimal):
    """DCA: the free variables, and columns that cover whole clusters of set-partitioning rows.

    Rows are in one cluster if the same positive columns cover them. A variable that blocks at
    once stays out until there is progress, so at worst the subspace shrinks to that of IPS.
    """

    def __init__(self, form: StandardForm) -> None:
        super().__init__(form)
        n, scale = form.n, form.scaled.row_scale
        A = form.backend.download(form.matrix)[:, :n] / scale[:, None] / form.unit[:n]
        sides_are_one = (form.lower[n:] == scale) & (form.upper[n:] == scale)
        self._covers = A[sides_are_one & np.isin(A, (0, 1)).all(axis=1)] == 1
        self._blocked = np.zeros(form.z.size, bool)

    def choose(self, free: Integers) -> Integers:
        form, covers = self._form, self._covers
        positive = form.z[: form.n] > TOLERANCE
        leaders: dict[bytes, int] = {}
        cluster = [leaders.setdefault(row[positive].tobytes(), i) for i, row in enumerate(covers)]
        whole = (covers == covers[cluster]).all(axis=0) & covers.any(axis=0)
        usable = whole & ~self._blocked[: form.n]
        members = extended(form, free, np.flatnonzero(usable & positive))
        return extended(form, members, np.flatnonzero(usable))

    def note_step(self, entering: Integers, blocking: Integers, step: float) -> None:
        self._blocked[blocking] = True
        self._blocked &= step == 0

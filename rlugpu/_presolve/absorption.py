"""Merging two variables into their sum, whose bounds are the sums of theirs, and undoing it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, nonbasic_status, nonbasic_value
from rlugpu_kernels.layout import Floats, Statuses

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True)
class Sum:
    host: Bounds  # of the variable that stays, and stands for the sum
    guest: Bounds  # of the variable that is removed

    @property
    def bounds(self) -> Bounds:
        return self.host[0] + self.guest[0], self.host[1] + self.guest[1]

    @property
    def keeps_vertices(self) -> NDArray[np.bool_]:
        """False where the sum is free, and its parts' nonbasic values do not add up to zero."""
        host = nonbasic_value(*self.host, nonbasic_status(*self.host))
        guest = nonbasic_value(*self.guest, nonbasic_status(*self.guest))
        return np.isfinite(self.bounds).any(axis=0) | (host + guest == 0)

    def join(self, host: Statuses, guest: Statuses) -> Statuses:
        """The sum's status: basic if either part is, else the host's unless that is fixed."""
        follows_guest = (guest == BASIC) | ((self.host[0] == self.host[1]) & (host != BASIC))
        return np.where(follows_guest, guest, host)

    def split(self, total: Floats, status: Statuses) -> tuple[Floats, Statuses, Statuses]:
        """The guest's value, the host's status and the guest's.

        If the sum is basic, so is the host, or the guest if the host is fixed or reaches a bound.
        """
        at_bound = (status == AT_LOWER) | (status == AT_UPPER)
        guest_status = np.where(at_bound, status, nonbasic_status(*self.guest))
        guest = nonbasic_value(*self.guest, guest_status)
        host = np.clip(total - guest, *self.host)
        fixed = (self.host[0] == self.host[1]) & (status == BASIC)
        spills = ~at_bound & ((host != total - guest) | fixed)
        host_status = np.where(spills, np.where(host > total - guest, AT_LOWER, AT_UPPER), status)
        guest_status = np.where(spills & (status == BASIC), BASIC, guest_status)
        guest = np.where(spills, total - host, guest)
        return guest, nonbasic_status(*self.host, host_status), guest_status

    def split_ray(self, total: Floats) -> Floats:
        """The guest's part of a ray: all of it where a bound stops the host, else none."""
        return np.where(np.isinf(np.where(total > 0, self.host[1], self.host[0])), 0.0, total)

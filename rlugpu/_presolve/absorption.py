"""Undoing a merge of two variables into their sum, with the sum of their bounds."""

from dataclasses import dataclass

import numpy as np

from rlugpu._lp.minimization import AT_LOWER, AT_UPPER, BASIC, nonbasic_status, nonbasic_value
from rlugpu_kernels.layout import Floats, Statuses

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True)
class Sum:
    host: Bounds
    guest: Bounds

    @property
    def bounds(self) -> Bounds:
        return self.host[0] + self.guest[0], self.host[1] + self.guest[1]

    @property
    def keeps_vertices(self) -> np.ndarray:
        """A free sum rests at zero, which must then be where its two parts can rest."""
        host, guest = (
            nonbasic_value(*part, nonbasic_status(*part)) for part in (self.host, self.guest)
        )
        return np.isfinite(self.bounds).any(axis=0) | (host + guest == 0)

    def join(self, host: Statuses, guest: Statuses) -> Statuses:
        """The sum's status: basic if either part is, else the host's unless that is fixed."""
        follows_guest = (guest == BASIC) | ((self.host[0] == self.host[1]) & (host != BASIC))
        return np.where(follows_guest, guest, host)

    def split(self, total: Floats, status: Statuses) -> tuple[Floats, Statuses, Statuses]:
        """The guest's value, the host's status and the guest's.

        If the sum is basic, so is one part: the guest where the host is fixed or out of room.
        """
        at_bound = (status == AT_LOWER) | (status == AT_UPPER)
        guest_status = np.where(at_bound, status, nonbasic_status(*self.guest))
        guest = nonbasic_value(*self.guest, guest_status)
        host = np.clip(total - guest, *self.host)
        fixed = (self.host[0] == self.host[1]) & (status == BASIC)
        spills = ~at_bound & ((host != total - guest) | fixed)
        host_status = np.where(spills, np.where(host > total - guest, AT_LOWER, AT_UPPER), status)
        guest_status = np.where(spills & (status == BASIC), BASIC, guest_status)
        return (
            np.where(spills, total - host, guest),
            nonbasic_status(*self.host, host_status),
            guest_status,
        )

    def split_ray(self, total: Floats) -> Floats:
        """The guest's share of a direction."""
        return np.where(np.isinf(np.where(total > 0, self.host[1], self.host[0])), 0.0, total)

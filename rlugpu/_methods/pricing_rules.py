"""Choosing the entering variable. ``gains(part)`` is a slice's rates of improvement, or zeros."""

from collections.abc import Callable
from math import isqrt

import numpy as np

from rlugpu_kernels.layout import Floats, Integers

Gains = Callable[[slice], Floats]
Rule = Callable[[Gains], int | None]


def dantzig(gains: Gains) -> int | None:
    return _largest(gains(slice(None)))


def _largest(gain: Floats) -> int | None:
    """The index of the largest gain, the first among near ties. None if all are zero."""
    return int(np.argmax(gain >= (1 - 1e-9) * gain.max())) if gain.any() else None


def bland(gains: Gains) -> int | None:
    """The first variable that gains anything, which cannot cycle."""
    gain = gains(slice(None))
    return int(np.argmax(gain > 0)) if gain.any() else None


class Partial:
    """Dantzig's rule within one segment of the variables, taking the segments in turn."""

    def __init__(self, variables: int) -> None:
        length = 2 * isqrt(variables) + 1
        starts = range(0, variables, length)
        self._segments = [slice(first, min(first + length, variables)) for first in starts]

    def __call__(self, gains: Gains) -> int | None:
        for _ in range(len(self._segments)):
            self._segments.append(part := self._segments.pop(0))
            if (found := _largest(gains(part))) is not None:
                return part.start + found
        return None


class CycleGuard:
    """Applies a rule, but Bland's from when a basis repeats until the next positive step."""

    def __init__(self, rule: Rule) -> None:
        self._rule, self._seen, self.repeats = rule, set[int](), 0

    def __call__(self, gains: Gains) -> int | None:
        return (bland if self.repeats else self._rule)(gains)

    def note(self, basis: Integers, step: float) -> None:
        key = hash(frozenset(basis.tolist()))
        if step > 0 or key in self._seen:
            self._seen, self.repeats = set(), 0 if step > 0 else self.repeats + 1
        if self.repeats > 1:
            raise FloatingPointError("rounding made Bland's rule cycle")
        self._seen.add(key)

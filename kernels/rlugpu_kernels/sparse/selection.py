"""Greedy choices of lines that do not get in each other's way, for presolve and the crash."""

from typing import Any

from numpy.typing import NDArray

from rlugpu_kernels.cpu.compiler import kernel
from rlugpu_kernels.layout import Integers


@kernel
def choose_apart(
    starts: Integers, others: Integers, lines: Integers, claims: Integers, flags: NDArray[Any],
    mutual: bool, chosen: NDArray[Any],
) -> None:  # fmt: skip
    """Take each candidate in turn unless a line taken before crosses one of its ``claims``.

    If ``mutual``, its line must not cross an earlier claim either. With no claims given, a line
    claims all that it crosses. ``flags`` is scratch of two rows, clear on entry.
    """
    crossed, claimed = flags[0], flags[1]
    for c in range(lines.size):
        free = True
        for k in range(claims.shape[1]):
            free &= not crossed[claims[c, k]]
        for k in range(starts[lines[c]], starts[lines[c] + 1] if free and mutual else 0):
            free &= not (claimed[others[k]] if claims.shape[1] else crossed[others[k]])
        if free:
            chosen[c] = True
            for k in range(claims.shape[1]):
                claimed[claims[c, k]] = True
            for k in range(starts[lines[c]], starts[lines[c] + 1]):
                crossed[others[k]] = True

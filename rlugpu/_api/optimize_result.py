"""SciPy's ``OptimizeResult``, without waiting for ``scipy.optimize`` to be imported.

That import takes as long as the whole of a short script that solves an LP.
"""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def optimize_result(*others: Mapping[str, object], **fields: object) -> "OptimizeResult":
    """Build an ``OptimizeResult`` if the program has imported that class, and else a stand-in."""
    real = getattr(sys.modules.get("scipy.optimize"), "OptimizeResult", None)
    return (real or _StandIn)(*others, **fields)


class _StandIn(dict[str, object]):
    """A dict that passes ``isinstance`` for ``OptimizeResult``, and prints and pickles as one."""

    @property  # type: ignore[misc]
    def __class__(self) -> "type[OptimizeResult]":
        from scipy.optimize import OptimizeResult

        return OptimizeResult

    def __getattr__(self, name: str) -> object:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: object) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        del self[name]

    def __dir__(self) -> list[str]:
        return list(self)

    def __reduce__(self) -> tuple[object, ...]:
        return self.__class__, (dict(self),)

    def __repr__(self) -> str:
        return repr(self.__class__(self))

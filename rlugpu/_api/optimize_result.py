"""SciPy's ``OptimizeResult``, without waiting for ``scipy.optimize`` to be imported.

That import takes as long as the whole of a short script that solves an LP.
"""

import sys
from typing import Any


def optimize_result(*others: Any, **fields: Any) -> Any:
    """The real class if the program has imported it already, and else a stand-in."""
    real = getattr(sys.modules.get("scipy.optimize"), "OptimizeResult", None)
    return (real or _StandIn)(*others, **fields)


class _StandIn(dict[str, Any]):
    """It passes ``isinstance`` for an ``OptimizeResult``, and is printed and pickled as one."""

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        from scipy.optimize import OptimizeResult

        return OptimizeResult

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        del self[name]

    def __dir__(self) -> list[str]:
        return list(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.__class__, (dict(self),)

    def __repr__(self) -> str:
        return repr(self.__class__(self))

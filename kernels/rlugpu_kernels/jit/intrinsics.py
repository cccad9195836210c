"""Making functions that emit LLVM instructions callable from kernels, with two vector types."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model


class Lanes(types.Type):
    """The numba type of ``count`` float64 values in one SIMD register."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"rlugpu_lanes_{count}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


def declare(emit: Callable[..., ir.Value], written: str) -> tuple[types.Type, object]:
    """The function's numba type, and an object that must be kept for as long as the type is used.

    ``written`` is a signature as numba writes them, and may name ``pair`` and ``quad`` too.
    """
    signature = eval(written, {"pair": Lanes(2), "quad": Lanes(4)}, vars(types))
    typed = signature, lambda context, builder, _, arguments: emit(builder, *arguments)
    by_arity = {
        1: lambda context, a: typed,
        2: lambda context, a, b: typed,
        3: lambda context, a, b, c: typed,
        4: lambda context, a, b, c, d: typed,
        5: lambda context, a, b, c, d, e: typed,
    }
    declared = intrinsic(by_arity[len(signature.args)])
    context = numba.core.registry.cpu_target.typing_context
    context.refresh()  # so that it learns of the declaration
    return context.resolve_value_type(declared), declared

"""How many blocks each kernel can keep busy, from its arguments. One not listed gets one block."""

from collections.abc import Callable

from rlugpu_kernels.cuda.source import BLOCK, LOADS, WARP
from rlugpu_kernels.layout import MOST_BLOCKS, VECTORS, WITH_CHANGE

JOB_BUFFER_WORDS = MOST_BLOCKS * (1 + VECTORS * WARP)  # see product.cuh
_WARPS = BLOCK // WARP


def _for_threads(count: int) -> int:
    return -(-count // BLOCK)


def for_product(transposed: int, size: int, depth: int) -> int:
    """Blocks for a product with ``size`` outputs, each a sum of ``depth`` terms."""
    width = WARP if transposed else _WARPS
    return (size // width + 1) * -(-max(depth, 1) // (BLOCK // width * LOADS))


def for_update(p: int) -> int:
    """Blocks for the rank-one update of a p by p inverse."""
    return _for_threads((p + 1) * (p // (WARP * LOADS) + 1) * WARP)


_BLOCKS: dict[str, Callable[..., int]] = {
    **dict.fromkeys(
        ("choose_leaving", "choose_entering", "move_to_bounds", "perturb_costs", "perturb_bounds"),
        lambda state, *_: _for_threads(state.shape[1]),
    ),
    "load_row": lambda matrix, *_: _for_threads(matrix.shape[1]),
    "load_column": lambda matrix, state, row, rhs, count, *_: _for_threads(
        matrix.shape[0] * (WARP if count == WITH_CHANGE else 1)
    ),
    "multiply": lambda matrix, transposed, first, last, depth, *_: for_product(
        transposed, last - first, depth
    ),
    "weighted_sums": lambda matrix, transposed, view, x, out, size, depth, job_buffer: for_product(
        transposed, size, depth
    ),
    "dual_ratio_test": lambda state, row, *_: min(_for_threads(row.shape[1]), BLOCK),
    "primal_ratio_test": lambda state, column, *_: min(_for_threads(2 * column.shape[1]), BLOCK),
    "apply_pivot": lambda matrix, *_: _for_threads(max(matrix.shape)),
    "update_inverse": lambda inverse, row, column, p, *_: for_update(p),
    "solve_factored": lambda *arguments: arguments[-1],
    "accurate_sums": lambda *arguments: _for_threads(arguments[-2]),
    "gather": lambda *arguments: _for_threads(arguments[-1] * arguments[-2]),
}


def capped(blocks: int) -> int:
    return min(max(blocks, 1), MOST_BLOCKS)


def blocks_for(name: str, arguments: tuple[object, ...]) -> int:
    return capped(_BLOCKS[name](*arguments)) if name in _BLOCKS else 1

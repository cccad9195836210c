"""The numba kernels. Those of the pivot loop, named here, have CUDA twins of the same signature."""

from rlugpu_kernels.cpu.pivoting import apply_pivot, measure_pivot
from rlugpu_kernels.cpu.pricing import choose_entering, choose_leaving
from rlugpu_kernels.cpu.products import multiply, update_inverse
from rlugpu_kernels.cpu.ratio_tests import dual_ratio_test, primal_ratio_test
from rlugpu_kernels.cpu.right_hand_sides import load_column, load_row
from rlugpu_kernels.cpu.settling import (
    measure_infeasibility,
    perturb_bounds,
    perturb_costs,
    rest_on_bounds,
)
from rlugpu_kernels.cpu.triangular import solve_factored, update_eta, update_lu

__all__ = [
    "apply_pivot",
    "choose_entering",
    "choose_leaving",
    "dual_ratio_test",
    "load_column",
    "load_row",
    "measure_infeasibility",
    "measure_pivot",
    "multiply",
    "perturb_bounds",
    "perturb_costs",
    "primal_ratio_test",
    "rest_on_bounds",
    "solve_factored",
    "update_eta",
    "update_inverse",
    "update_lu",
]

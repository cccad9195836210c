"""The kernels of a pivot, as a type. Every backend's kernels have the numba kernels' signatures."""

from rlugpu_kernels.dense import (
    pivoting,
    pricing,
    products,
    ratio_tests,
    right_hand_sides,
    triangular,
)
from rlugpu_kernels.state import feasibility


class Kernels:
    """The CPU's kernels. mypy checks the calls of any backend's kernels against these."""

    apply_pivot = staticmethod(pivoting.apply_pivot)
    choose_entering = staticmethod(pricing.choose_entering)
    choose_leaving = staticmethod(pricing.choose_leaving)
    dual_ratio_test = staticmethod(ratio_tests.dual_ratio_test)
    load_column = staticmethod(right_hand_sides.load_column)
    load_row = staticmethod(right_hand_sides.load_row)
    measure_infeasibility = staticmethod(feasibility.measure_infeasibility)
    measure_pivot = staticmethod(pivoting.measure_pivot)
    multiply = staticmethod(products.multiply)
    perturb_bounds = staticmethod(feasibility.perturb_bounds)
    perturb_costs = staticmethod(feasibility.perturb_costs)
    primal_ratio_test = staticmethod(ratio_tests.primal_ratio_test)
    move_to_bounds = staticmethod(feasibility.move_to_bounds)
    solve_factored = staticmethod(triangular.solve_factored)
    update_eta = staticmethod(triangular.update_eta)
    update_inverse = staticmethod(products.update_inverse)
    update_lu = staticmethod(triangular.update_lu)


KERNEL_NAMES = [name for name in vars(Kernels) if not name.startswith("_")]

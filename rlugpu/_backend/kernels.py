"""The kernels of a pivot, as a type. A backend's have the signatures of the numba ones."""

from rlugpu_kernels import cpu


class Kernels:
    """The CPU's own. mypy checks the calls of any backend's kernels against these."""

    apply_pivot = staticmethod(cpu.apply_pivot)
    choose_entering = staticmethod(cpu.choose_entering)
    choose_leaving = staticmethod(cpu.choose_leaving)
    dual_ratio_test = staticmethod(cpu.dual_ratio_test)
    load_column = staticmethod(cpu.load_column)
    load_row = staticmethod(cpu.load_row)
    measure_infeasibility = staticmethod(cpu.measure_infeasibility)
    measure_pivot = staticmethod(cpu.measure_pivot)
    multiply = staticmethod(cpu.multiply)
    perturb_bounds = staticmethod(cpu.perturb_bounds)
    perturb_costs = staticmethod(cpu.perturb_costs)
    primal_ratio_test = staticmethod(cpu.primal_ratio_test)
    rest_on_bounds = staticmethod(cpu.rest_on_bounds)
    solve_factored = staticmethod(cpu.solve_factored)
    update_eta = staticmethod(cpu.update_eta)
    update_inverse = staticmethod(cpu.update_inverse)
    update_lu = staticmethod(cpu.update_lu)

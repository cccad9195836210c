"""The simplex method: tableaus, the primal and the dual phases, crossover and sifting.

It may import ``_factor``, ``_presolve``, ``_lp`` and ``_backend``.
"""

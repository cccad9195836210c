"""The functions that solve a single problem, ``solve`` and ``linprog``, and ``precompile``.

It may import ``_methods``, ``_solver``, and all that those may.
"""

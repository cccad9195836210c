"""rlugpu as the solver of a modelling layer, such as CVXPY or Pyomo: one public module for each.

It may import any folder but ``_cli``.
"""

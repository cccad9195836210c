"""rlugpu as the solver of a modelling layer: see ``cvxpy``, ``pulp`` and ``pyomo`` in here."""

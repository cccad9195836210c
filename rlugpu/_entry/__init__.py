"""``solve`` and ``linprog``: the ways in for a single problem."""

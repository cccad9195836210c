"""Beyond float64: iterative refinement, and the simplex method in rational arithmetic.

It may import ``_simplex`` and whatever ``_simplex`` may import.
"""

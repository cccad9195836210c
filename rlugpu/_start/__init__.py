"""The first basis: slack, crash, from a point or from an interior method, and the choice of one.

It may import ``_simplex`` and all that it may.
"""

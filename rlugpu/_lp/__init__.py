"""The values that every stage shares: problem, options, matrix, basis, plan and result.

It may import ``_backend``.
"""

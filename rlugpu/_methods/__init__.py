"""The textbook simplex methods, and the variants of vector space decomposition.

It may import ``_model``, ``_solver``, and whatever those may import.
"""

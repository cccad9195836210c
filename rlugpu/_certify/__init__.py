"""Checking the certificate of an answer, on the problem as it was given.

It may import ``_lp`` and ``_backend``.
"""

"""A linear program that is edited and solved again, with its basis and factor kept.

It may import ``_solver`` and whatever ``_solver`` may import.
"""

"""Reading and writing problems, bases and solutions. docs/formats.md states the rules.

It may import ``_lp`` and ``_backend``.
"""

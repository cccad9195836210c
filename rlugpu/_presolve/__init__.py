"""Reductions and scaling, each beside its undo. Start reading at ``order``.

This package may import ``_lp`` and ``_backend``.
"""

"""Reductions and scaling, each beside its undo. Start reading at ``order``.

It may import ``_lp`` and ``_backend``.
"""

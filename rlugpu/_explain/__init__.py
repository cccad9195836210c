"""Questions about an answer: verification, ranging, infeasible sets and parametric paths.

It may import any folder but ``_batch``, ``_cli`` and ``plugins``.
"""

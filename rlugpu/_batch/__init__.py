"""Many problems in one call, on threads, a GPU or an executor.

It may import any folder but ``_explain``, ``_cli`` and ``plugins``.
"""

"""A whole solve: its stages, the rules that plan it, and recovery. Start reading at ``stages``.

It may import ``_start``, ``_exact``, ``_certify``, and all that those may.
"""

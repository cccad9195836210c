"""Benchmarks of rlugpu beside HiGHS. Run ``python -m benchmarks``."""

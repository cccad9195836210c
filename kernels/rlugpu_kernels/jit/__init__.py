"""Compiling the CPU kernels with numba, and keeping the machine code. Start at ``compiler``."""

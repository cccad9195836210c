"""Kernels that solve and certify a whole small problem, or a stack of them, in one call."""

"""The kernels of a pivot on a dense matrix. Each has a CUDA counterpart in ``cuda``."""

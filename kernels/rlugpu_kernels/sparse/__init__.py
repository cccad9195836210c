"""The numba kernels for sparse problems. They run on the CPU alone, and have no CUDA twins."""

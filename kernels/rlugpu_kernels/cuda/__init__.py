"""CUDA counterparts of the numba kernels, in .cu files of the same names, and their launcher."""

"""The numba kernels for sparse problems, on the CPU alone. ``records`` defines their terms."""

"""Kernels on the variables' state array, between pivots, for dense and sparse tableaus alike."""

"""A CUDA driver for machines without one, beneath the real CuPy.

CuPy's own arrays, pools, ufuncs and NVRTC run unchanged. ``ptx`` turns what NVRTC makes into C++,
which runs on the CPU, and SciPy stands in for cuBLAS and cuSOLVER. Grids and blocks have one
dimension, and nothing runs concurrently. It reaches into CuPy's private function tables.
"""

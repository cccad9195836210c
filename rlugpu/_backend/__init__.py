"""Where arrays live and kernels run: NumPy and numba, or CuPy, behind one interface.

It imports no other folder of rlugpu.
"""

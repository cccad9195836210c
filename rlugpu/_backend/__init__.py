"""Where arrays live and kernels run. No code above this package asks which device it is on."""

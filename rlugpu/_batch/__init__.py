"""Many problems in one call, on threads, a GPU or an executor."""

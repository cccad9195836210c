"""Shortening the wait for kernels that are not in the cache yet, and explaining it."""

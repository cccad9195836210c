"""From the basis that float64 found to the true answer, for ``exact=True``."""

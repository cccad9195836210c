"""Stage 1: what the user passed becomes a ``Problem`` and ``Options``, or an error."""

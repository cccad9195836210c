"""Stage 2: every automatic choice, with its reason."""

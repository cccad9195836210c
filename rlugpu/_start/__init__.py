"""Stage 5: the first basis."""

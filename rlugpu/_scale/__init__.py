"""Stage 4: scaling, with its undo."""

"""Stage 3: reductions. Each can carry a basis forward, and undo itself on a solution."""

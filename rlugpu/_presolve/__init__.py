"""Steps between the problem as given and the problem as solved, each with its undo."""

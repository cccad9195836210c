"""The last stage before packaging: proving an answer on the problem as it was given."""

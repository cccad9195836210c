"""A linear program that is edited and solved again, with its basis and factor kept."""

"""A problem in rational numbers, and exact answers to questions about it. It needs python-flint."""

"""Passes over a problem's own matrix, dense or compressed, outside the pivot loop."""

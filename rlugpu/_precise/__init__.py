"""Pivoters for what float64 alone cannot settle. The steps of recovery call on them."""

"""Stage 6: the pivots. The tableaus, the two drivers, and sifting."""

"""The textbook simplex methods, and the variants of vector space decomposition."""

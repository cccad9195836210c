"""The rules of the certificates, and the sums that they need."""

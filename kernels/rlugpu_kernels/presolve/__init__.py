"""The reductions for sparse problems, compiled. Start reading at ``rounds``."""

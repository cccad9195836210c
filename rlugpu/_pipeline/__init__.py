"""The stages of a solve, joined. Start reading at ``stages``."""

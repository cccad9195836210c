"""Checking an answer."""

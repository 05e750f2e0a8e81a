"""Solve for `?`."""

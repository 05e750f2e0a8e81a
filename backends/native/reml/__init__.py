"""Simulate continuous outcomes as sufficient statistics, and fit them by REML."""

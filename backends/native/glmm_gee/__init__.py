"""Simulate outcomes as totals of cells, and fit them by a GLMM or GEE."""

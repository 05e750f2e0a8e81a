"""Power with the assumptions moved: over a grid, or one at a time."""

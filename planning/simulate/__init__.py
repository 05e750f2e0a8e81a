"""Power by simulation, and the short simulation that checks the formula."""

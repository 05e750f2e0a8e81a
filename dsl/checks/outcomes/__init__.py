"""The checks of the outcome, the effect and the margin."""

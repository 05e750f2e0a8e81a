"""Published formulas, beside the direct calculation."""

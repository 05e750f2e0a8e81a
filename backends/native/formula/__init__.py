"""Power by formula, with its small-sample degrees of freedom."""

"""R programs for a model, and the session that runs them. Writing one needs no R."""

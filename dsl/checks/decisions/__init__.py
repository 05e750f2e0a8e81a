"""How a trial is decided: by several outcomes, at interim looks, or by its precision."""

"""A model written out: person by person, or as text."""

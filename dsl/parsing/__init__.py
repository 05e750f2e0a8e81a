"""Text to statements and items, by the grammar."""

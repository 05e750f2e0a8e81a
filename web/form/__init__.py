"""The form: a view of the text, whose controls edit the text."""

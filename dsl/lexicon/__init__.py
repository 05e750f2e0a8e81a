"""What the words and the numbers of the language are."""

"""Who is randomized and measured, and when."""

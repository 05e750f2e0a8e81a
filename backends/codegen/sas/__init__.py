"""A SAS program for a model. It is written, never run."""

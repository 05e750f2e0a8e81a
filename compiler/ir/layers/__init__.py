"""The observations as independent layers, whose size does not depend on the people."""

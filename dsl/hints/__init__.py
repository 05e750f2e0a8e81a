"""Why a line was not understood, and what to write."""

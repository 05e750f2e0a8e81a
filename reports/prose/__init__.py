"""Whole sentences, planned for each kind of trial. `reports/paragraph.py` puts them in order."""

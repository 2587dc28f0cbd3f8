"""Formats that say where their table is, what its types are, or what a series is."""

"""Choosing a `Schema`, and with it making a `Table` of a whole file."""

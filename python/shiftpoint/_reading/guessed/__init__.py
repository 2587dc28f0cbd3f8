"""Finding the table in text, sheets and JSON, which do not say where it is."""

"""The detector whose rows are bags, with what it takes and returns."""

"""How numbers and times are spelled, in one cell or in a column."""

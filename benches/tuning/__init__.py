"""The searches that chose the constants of our own methods."""

"""Accuracy on real and generated data, and the papers' tables. One module a subject."""

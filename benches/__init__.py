"""Benchmarks: speed against peers, accuracy, and the papers' tables."""

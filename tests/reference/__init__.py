"""Slow, literal versions of the methods, which the fast ones are tested against."""

"""Figures. No other package knows matplotlib, which is imported on use."""

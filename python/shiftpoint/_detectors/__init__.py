"""The streaming detectors, one family a file, and their calibration. They know only numbers."""

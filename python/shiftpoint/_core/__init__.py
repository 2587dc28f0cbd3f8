"""What every other part builds on: errors, options, batches, results, detectors and saving."""

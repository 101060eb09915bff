"""Bootstrap bands: how to resample, how to turn replicates into limits, and the result."""

"""Training a generator against the true curves of a prior."""

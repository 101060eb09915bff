"""Training a generator on the curves of one laboratory's screen."""

"""Tables on disk and simulated curves."""

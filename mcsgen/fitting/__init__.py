"""The estimator, the choice of its smoothness, and its saved form."""

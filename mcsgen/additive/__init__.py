"""Sums of monotone, smooth, linear and categorical terms: their fit and their bands."""

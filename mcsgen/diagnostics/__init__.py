"""What may be wrong with the data of a fit, one finding a file."""

"""Step 4: the chosen columns as values."""

"""Step 1: a file to rows of cells."""

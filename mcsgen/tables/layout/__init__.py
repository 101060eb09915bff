"""Step 2: where the table is, and which columns to read."""

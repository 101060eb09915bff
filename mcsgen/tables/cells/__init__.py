"""What one cell holds, and what the words in it say."""

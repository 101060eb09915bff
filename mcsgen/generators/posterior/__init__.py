"""The generator that is trained against the true curve: what it reads, and what it answers."""

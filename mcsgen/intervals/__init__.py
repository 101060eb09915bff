"""From draws or replicates to bands, inverses and doses."""

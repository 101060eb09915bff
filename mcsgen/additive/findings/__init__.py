"""What the user must know of an additive model's columns, terms and rows. Each names its column."""

"""Which rectangle of a file is the table: one of several, or a plate that its grids make."""

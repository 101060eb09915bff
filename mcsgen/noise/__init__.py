"""How y scatters about the curve: one noise model a file, and the ways to draw replicates."""

"""How y scatters about the curve: one class for each kind of response."""

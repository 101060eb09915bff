"""From observations to a solved fit: knots, λ, direction and reweighting."""

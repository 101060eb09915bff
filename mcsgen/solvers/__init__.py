"""The quadratic programme behind every fit, and three exact ways to solve it."""

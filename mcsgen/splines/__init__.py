"""Knots, the cubic B-spline basis, its roughness penalty and the monotonicity conditions."""

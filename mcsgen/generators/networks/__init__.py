"""Networks from data and λ to ordered coefficients. Each is a file here and a config."""

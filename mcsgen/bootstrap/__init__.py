"""The paper's own way: criteria for one λ, resampling schemes and interval rules."""

# @package _global_
# Real tables have clustered x and long flat stretches, which take more steps.
model:
  network:
    stiffnesses: [0.002, 0.02, 0.15, 1.0, 5.0, 25.0, 120.0, 600.0]
    steps_per_rung: 4
  steps:
    bootstrap: 700

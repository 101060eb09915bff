# @package _global_
# The paper's Table 1: 4 curves, 3 noise levels and 5 repetitions, as one multirun.
defaults:
  - override /logger: csv

data:
  knots: 12
model:
  steps:
    point: 50
    bootstrap: 200
trainer:
  enable_progress_bar: false
callbacks:
  progress_bar: null

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.curve: logistic,exp,cubic,sine
      data.sigma: 0.1,0.2,0.5
      seed: range(201,206)
  sweep:
    subdir: ${data.curve}_${data.sigma}_${seed}

# @package _global_
# The paper's network and loss, sized and scheduled to reach the paper's accuracy on a CPU.
defaults:
  - override /model: paper_mlp

data:
  knots: 12
model:
  network:
    width: 256
  optimizer:
    lr: 0.001
    schedule: cosine
  gradient_clip: 0.5   # after one large gradient, AMSGrad never takes a long step again
  steps:
    point: 3000
    bootstrap: 12000
  steps_per_epoch: 1000
callbacks:
  early_stopping: null        # the gain comes as the learning rate falls
  band_early_stopping: null

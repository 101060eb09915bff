# @package _global_
# A minute's worth, to try the recipe or a prior of your own.
defaults:
  - override /data: prior
  - override /model: posterior

data:
  designs: 1
  sites: 2000
  validation_sets: 100
  test_sets: 200
model:
  network: {width: 24, cell_width: 48, depth: 3}
  optimizer: {lr: 0.008}
  steps: {posterior: 1000}
  steps_per_epoch: 200
n_boot: 500

# @package _global_
# The second half of the zoo's recipe. Give it the run of experiment=posterior as init_from.
defaults:
  - posterior

data:
  prior:
    curves: {hiatus: 5}
    noise: {seasonal: 2}
    ordinary: 0.2
model:
  network: {tempered: true}
  optimizer: {lr: 0.0015}
  steps: {posterior: 10000}

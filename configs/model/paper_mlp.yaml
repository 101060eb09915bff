# The paper gives no sizes; these are those of its authors' code.
network:
  _target_: mcsgen.generators.networks.paper_mlp.PaperMLP
  width: 1000
  depth: 3
optimizer:
  lr: 0.0001
  amsgrad: true
  schedule: constant
gradient_clip: null
sort: hard
soft_sort_strength: 1.0
steps:              # a short look; experiment=paper trains it to the paper's accuracy
  point: 1000
  bootstrap: 2000
steps_per_epoch: 250

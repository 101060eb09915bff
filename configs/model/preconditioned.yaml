network:
  _target_: mcsgen.generators.networks.preconditioned.Preconditioned
  width: 32
  depth: 2
  stiffnesses: [0.02, 1.0, 15.0, 200.0]   # the rungs; more are closer to exact, and slower
  steps_per_rung: null                    # likewise; 4 for up to 40 coefficients, else 2
optimizer:
  lr: 0.02            # it learns step sizes of order 1, not weights
  amsgrad: false
  schedule: cosine
gradient_clip: 0.1
sort: hard            # soft: train through a soft sort; inference always sorts exactly
soft_sort_strength: 1.0
steps:
  point: 200
  bootstrap: 1000
steps_per_epoch: 50   # between validations and checkpoints

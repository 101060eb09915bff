network:
  _target_: mcsgen.generators.networks.universal.Universal
  width: 12
  local_stiffnesses: [0.01, 0.1, 1.0, 10.0, 100.0, 1000.0]
  stiffnesses: [0.01, 0.1, 0.7, 4.0, 25.0, 150.0, 800.0]
  steps_per_rung: 4
  climbs: 2
  extra_climbs: 2   # for programmes with very few or very many coefficients
optimizer:
  lr: 0.004
  amsgrad: false
  schedule: cosine
gradient_clip: 0.05
sort: hard
soft_sort_strength: 1.0
steps:
  universal: 700
steps_per_epoch: 25

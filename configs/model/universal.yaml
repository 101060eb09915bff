network:
  _target_: mcsgen.generators.networks.universal.Universal
  width: 12
  steps_per_rung: 4
  climbs: 2
  extra_climbs: 2   # for programmes with few coefficients
optimizer:
  lr: 0.006
  amsgrad: false
  schedule: cosine
gradient_clip: 0.05
sort: hard
soft_sort_strength: 1.0
steps:
  universal: 1000
steps_per_epoch: 25

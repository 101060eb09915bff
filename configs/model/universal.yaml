network:
  _target_: mcsgen.generators.networks.universal.Universal
  width: 16
  climbs: 2
  steps_per_rung: 4
optimizer:
  lr: 0.01
  amsgrad: false
  schedule: cosine
gradient_clip: 0.05
sort: hard
soft_sort_strength: 1.0
steps:
  universal: 800
steps_per_epoch: 50

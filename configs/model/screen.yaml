network:
  _target_: mcsgen.generators.networks.screen.ScreenNetwork
  width: 96
  depth: 3
optimizer:
  lr: 0.006        # Muon's; Adam takes the vectors at 0.6 times this
  amsgrad: false
  schedule: cosine
gradient_clip: 1.0
steps:
  screen: 3000
steps_per_epoch: 250

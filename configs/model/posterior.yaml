network:
  _target_: mcsgen.generators.networks.posterior.PosteriorNetwork
  width: 48        # at each site
  cell_width: 96   # in each of the few cells that pool the sites
  cells: 12
  depth: 6
optimizer:
  lr: 0.003        # Muon's; Adam takes the vectors at 0.6 times this
  amsgrad: false
  schedule: cosine
gradient_clip: 1.0
steps:
  posterior: 14000
steps_per_epoch: 500

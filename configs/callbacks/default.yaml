defaults:
  - minimal

band_check:
  n_boot: 500
early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  stages: [point]
  monitor: val/relative_gap
  patience: 20
band_early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  stages: [bootstrap, universal]
  monitor: val/jaccard
  mode: max
  patience: 20

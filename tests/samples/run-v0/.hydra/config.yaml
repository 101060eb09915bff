seed: 0
stages: null
init_from: null
resume: true
solver: auto
n_boot: 100
output_dir: run
cache_dir: ${output_dir}/cache
data:
  _target_: mcsgen.training.datamodules.SimulatedData
  curve: cubic
  'n': 30
  sigma: 0.2
  seed: ${seed}
  knots: 6
  lam_range:
  - 0.00033546262790251185
  - 0.1353352832366127
  lam_sampler: log-uniform
  lams: 8
  replicates: 16
model:
  network:
    _target_: mcsgen.generators.networks.preconditioned.Preconditioned
    width: 8
    depth: 2
    stiffnesses:
    - 0.02
    - 1.0
    - 15.0
    - 200.0
    steps_per_rung: null
  optimizer:
    lr: 0.02
    amsgrad: false
    schedule: cosine
  gradient_clip: 0.1
  sort: hard
  soft_sort_strength: 1.0
  steps:
    point: 200
    bootstrap: 1000
  steps_per_epoch: 2
trainer:
  accelerator: cpu
  devices: 1
  strategy: auto
  max_steps: 4
  max_epochs: -1
  num_sanity_val_steps: 0
  enable_progress_bar: true
  enable_model_summary: false
logger:
  csv: false
callbacks:
  progress_bar:
    _target_: mcsgen.training.callbacks.ProgressBar
    refresh_rate: 25
  band_check:
    n_boot: 500
  early_stopping:
    _target_: lightning.pytorch.callbacks.EarlyStopping
    stages:
    - point
    monitor: val/relative_gap
    patience: 20
  band_early_stopping:
    _target_: lightning.pytorch.callbacks.EarlyStopping
    stages:
    - bootstrap
    - universal
    monitor: val/jaccard
    mode: max
    patience: 20

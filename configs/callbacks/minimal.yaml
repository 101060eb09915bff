# The check of the fits against ECOS, and checkpoints, are always on.
progress_bar:
  _target_: mcsgen.training.callbacks.ProgressBar
  refresh_rate: 25

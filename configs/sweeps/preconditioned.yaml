# wandb sweep configs/sweeps/preconditioned.yaml
program: scripts/train.py
method: bayes
run_cap: 30
metric:
  name: best/jaccard   # from validation, so that final/* stays unseen
  goal: maximize
parameters:
  model.optimizer.lr:
    distribution: log_uniform_values
    min: 0.002
    max: 0.1
  model.network.width:
    values: [8, 32, 128]
  model.network.steps_per_rung:
    values: [1, 2]
  model.gradient_clip:
    values: [null, 0.1]
command: ["${env}", "${interpreter}", "${program}", "${args_no_hyphens}"]

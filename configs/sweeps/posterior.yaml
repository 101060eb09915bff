# wandb sweep configs/sweeps/posterior.yaml
program: scripts/train.py
method: bayes
run_cap: 20
metric:
  name: best/score_ratio   # from validation, so that final/* stays unseen
  goal: minimize
parameters:
  experiment:
    value: posterior
  model.steps.posterior:
    value: 2000
  model.optimizer.lr:
    distribution: log_uniform_values
    min: 0.001
    max: 0.02
  model.network.width:
    values: [32, 48, 64]
  model.network.depth:
    values: [4, 6, 8]
command: ["${env}", "${interpreter}", "${program}", "${args_no_hyphens}"]

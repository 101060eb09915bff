# Put your own table's keys under parameters, then: wandb sweep configs/sweeps/screen.yaml
program: scripts/train.py
method: bayes
run_cap: 20
metric:
  name: best/rmse   # from validation, so that final/* stays unseen
  goal: minimize
parameters:
  experiment:
    value: screen
  data.path:
    value: screen.csv
  data.x:
    value: dose
  data.y:
    value: viability
  data.group:
    value: compound
  data.replicate:
    value: replicate
  data.log_x:
    value: true
  model.optimizer.lr:
    distribution: log_uniform_values
    min: 0.001
    max: 0.02
  model.network.width:
    values: [64, 96, 160]
  model.network.depth:
    values: [2, 3, 4]
command: ["${env}", "${interpreter}", "${program}", "${args_no_hyphens}"]

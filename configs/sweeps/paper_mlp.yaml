# wandb sweep configs/sweeps/paper_mlp.yaml
program: scripts/train.py
method: grid
metric:
  name: best/relative_gap   # from validation, so that final/* stays unseen
  goal: minimize
parameters:
  model.optimizer.lr:
    values: [0.0005, 0.002]
  model.network.width:
    values: [128, 256]
  model.sort:
    values: [hard, soft]
  data.lam_sampler:
    values: [log-uniform, uniform]
command: ["${env}", "${interpreter}", "${program}", "experiment=paper", "${args_no_hyphens}"]

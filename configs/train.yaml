defaults:
  - _self_
  - data: simulated
  - model: preconditioned
  - trainer: cpu
  - logger: default
  - callbacks: default
  - optional pairing: ${data}_${model}
  - experiment: null

seed: 0
stages: null      # all of the model's; or [point], whose export gives fits but no bands;
                  # or [bootstrap], from init_from or else the stage 1 in output_dir
init_from: null   # an export or a checkpoint with the same x, y, weights, knots and direction
resume: true      # go on from checkpoints in output_dir; false replaces the run there
solver: auto      # ECOS checks three refits of each reference band; with ecos it does them all
n_boot: 2000      # replicates behind the final figures
output_dir: outputs/${now:%Y-%m-%d_%H-%M-%S_%f}
cache_dir: ${output_dir}/cache   # for the exact solutions; runs may share one

hydra:
  run:
    dir: ${output_dir}
  sweep:
    dir: ${output_dir}
    subdir: ${hydra.job.num}
  output_subdir: null   # the run writes .hydra itself, once it has accepted the folder;
                        # a later start with another config gets .hydra/2, and so on
  job:
    name: train
    chdir: false
  job_logging:
    formatters:
      simple:
        format: "%(message)s"
  help:
    app_name: mcsgen train
    header: |
      Train a generator. Examples:
        mcsgen train                                    the simulated cubic, both stages
        mcsgen train model=paper_mlp data.knots=12      the paper's network
        mcsgen train data=table data.path=F data.x=COL data.y=COL output_dir=D
        mcsgen train experiment=screen data.path=F data.x=COL data.y=COL data.group=COL
        mcsgen train -m data.sigma=0.1,0.2,0.5          one run for each value

_target_: mcsgen.training.datamodules.SimulatedData
curve: cubic      # logistic, exp, cubic, sine; also growth, erf, step
n: 100
sigma: 0.2
seed: ${seed}
knots: auto       # 62 at n = 100, so J = 64; 12 gives the J = 14 of the paper's examples
lam_range: [0.00033546262790251185, 0.1353352832366127]   # e^-8 to e^-2
lam_sampler: log-uniform   # or uniform, as the paper's text has it
lams: 8           # a step
replicates: 16    # for each λ

_target_: mcsgen.training.datamodules.TableData
path: ???
x: null           # a name or a 0-based position; not needed in a two-column file
y: null           # or a list of replicates: [rep1,rep2]
weights: null
log_x: false
direction: auto
knots: auto
lam_range: null   # a factor of 100 either side of the selected λ
lam_sampler: log-uniform
lams: 8           # a step
replicates: 16    # for each λ
dialect:          # null is worked out from the file
  sep: null
  decimal: null
  encoding: null
  sheet: null
  skip: 0
  header: null
  date_format: null
  omit: null
  transpose: null
  index: null
  comments: null
  fill_down: null
  keep_totals: null
  censored: null
  clock: null
  first_year: null
  block: null
  plate_map: null
  where: null
  keep_starred: null

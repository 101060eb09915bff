_target_: mcsgen.training.ScreenData
path: ???
x: null           # a name or a 0-based position
y: null           # or a list of replicates: [rep1,rep2]
group: ???        # the column that tells the curves apart, or several: [line,drug]
replicate: null   # the column that tells a curve's replicates apart, if it has any
log_x: false
direction: auto   # that of the curves on average
hold_out: null    # a column of group, such as line, to keep whole values of it from training
validation: 0.1   # shares of the curves
test: 0.15
curves: 384       # a step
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

_target_: mcsgen.training.PriorData
# Shares need not sum to anything. Add a kind of your own as
#   NAME: {function: MODULE.FUNCTION, share: NUMBER}
prior:
  curves:
    flat: 2
    line: 10
    smooth: 14
    polynomial: 8
    sigmoid: 13
    dose_response: 1
    power: 10
    steep_ends: 5
    sigmoids: 8
    corners: 7
    jumps: 12
    wave: 6
    blend: 6
  designs: {scattered: 40, even: 14, skewed: 14, clustered: 4, tied: 10, geometric: 6, dilution: 16}
  noise: {normal: 61, uneven: 19, proportional: 7, heavy: 11, bounded: 2}
  rows: [4, 3000]
  noise_range: [1.0e-5, 5.0]   # a row's standard deviation, over the curve's rise
  weighted: 0.12               # of the designs have known, unequal weights
  dose_response: 0.9           # of the curves on dilution series are Hill's, whatever the shares
  turning: 0.03                # of the data sets are not monotone, so that those do no harm
  inexact: 0.45                # of the curves stray a little from their formula
  ordinary: null               # a share of the designs may carry counts, floored readings and the like
designs: 2       # in each step
sites: 5600      # for each of them, which makes 20 to 110 data sets
validation_sets: 600
test_sets: 3000

"""The generator that is trained against the true curve: what it reads, and what it answers.

1. Sites. Each distinct x is a site, and further sites fill the wide gaps. Beyond 251 distinct x,
   rows are pooled into bins. Beyond 3,000 rows they sharpen the bins' means without adding degrees
   of freedom. A row with a known sd is shown as eight replicates that scatter by just that.
2. 25 base fits at the sites, with weights for uneven noise and outliers: smoothing splines from
   stiff to rough, adaptive ones, polynomials, logistic and power curves, a wave, and isotonic
   staircases. Each enters as its distance from a pilot spline in standard errors.
3. The network has convolutions along the sites, beside a dozen cells that see the whole curve. At
   each site it mixes the base fits and gives five pairs of limits; for each gap it says whether the
   rise may come at once. Its answers for the data and for their half turn are averaged.
4. The spline passes through the lightly smoothed, ordered answers, with two more knots in each gap.
   The limits are splines on those knots, 4% wider than the network's. Isotonic regression of their
   coefficients makes them monotone and nested.
5. Tempering, for a network with `tempered: true`. The curve moves a fifth of the way to the default
   fit, and their distance is added to the limits in quadrature. In a gap the limits are at least
   the default's allowance. Small ripples in them are smoothed away. A run's own figures are from
   before this step.
"""

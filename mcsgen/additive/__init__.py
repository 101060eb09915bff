"""Sums of monotone, smooth, linear and categorical terms: their fit and their bands.

1. A stiff first fit places the knots where each term rises. With c curves a term gets 6 n^0.2 of
   them, at least 80 / c, and at most 48 or 600 / c.
2. The log variance of the noise is a sum too. A column enters it with prior log odds of −2. The fit
   weights by one over the standard deviation, since no sum is exact where the noise is least; the
   draws use the full weights.
3. DAQP solves one programme for all terms, with each monotone term in order.
4. A band solves that programme again for each draw, and is widened as for one curve.

The random term with the most levels is eliminated one level at a time, so the work is linear in
rows and levels.
"""

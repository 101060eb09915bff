"""The programme behind every fit, and the exact ways to solve it.

Ordered coefficients go to `sweep`, and other shapes to `shaped`. A response that those cannot
certify goes to DAQP (`general_qp`), and to ECOS (`cone`) if DAQP's multipliers do not prove its
answer. So does a curve with no direction that meets a bound between its ends.

Under `condition="exact"` the fit itself must know just where f' is zero, for its degrees of
freedom. It goes to DAQP, with a cut added at the least slope of each interval until none is
negative.
"""

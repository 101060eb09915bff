"""Compiles the kernels ahead of their first use, as for an image. It needs no torch."""

import warnings

import numpy as np

from mcsgen import BarePosteriorSpline, BareSpline, fit_many

warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
x = np.repeat(np.linspace(0, 1, 20), 3)
y = np.sqrt(x) + rng.normal(0, 0.05, len(x))

fit = BareSpline().fit(x, y)
fit.effective_dose(50), fit.effective_dose_interval(50)
BareSpline().fit(x, y, cluster=np.arange(len(x)) % 3).confidence_band()
for options in ({"bounds": (0, 1)}, {"curvature": "concave"}, {"condition": "exact"}):
    BareSpline(**options).fit(x, y).confidence_band()
BarePosteriorSpline().fit(x, y).confidence_band()
paper = BareSpline(lam="cv").fit(x, y)
for resample in ("parametric", "pairs", "residual"):
    paper.confidence_band(interval="bca", resample=resample)
BareSpline(noise="serial").fit(x + np.arange(len(x)) / 1000, y)
fit_many(x, np.array([y, y]))

"""A model of one curved term is `MonotoneSpline`'s fit, with its choice of λ, noise and band."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcsgen.additive.fit import AdditiveFit, Effect
from mcsgen.additive.problem import Sample
from mcsgen.additive.terms import SplineTerm, Term
from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit
from mcsgen.curves.options import Options
from mcsgen.estimators.examination import examined_fit
from mcsgen.intervals import confidence
from mcsgen.intervals.request import BandRequest
from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.model.responses.family import Family
from mcsgen.model.responses.joint import JointNoise
from mcsgen.model.responses.varying import VaryingNoise


def only_curve(terms: Sequence[Term]) -> SplineTerm | None:
    """The term, if it is the only one and may bend."""
    term = terms[0]
    alone = len(terms) == 1 and term.shape != "linear"
    return term if alone and isinstance(term, SplineTerm) else None


def _curve_fit(term: SplineTerm, sample: Sample, family: str) -> tuple[Fit, list[str]]:
    data = replace(sample.responses, axis=term.axis, x=sample.columns[0], fixed_scale=None)
    direction = None if term.shape == "smooth" else term.shape
    return examined_fit(data, Options(direction=direction, family=family))


def fit_curve(term: SplineTerm, sample: Sample, family: str) -> AdditiveFit:
    """That fit, as an intercept and a centred term."""
    fit, troubles = _curve_fit(term, sample, family)
    curve, statistics = fit.curve, fit.statistics
    term = replace(term, shape=statistics.direction or "smooth", basis=curve.basis)
    heights = term.values(curve.coefficients, sample.columns[0])
    intercept = float(np.average(heights, weights=sample.responses.weights))
    effect = Effect(term, curve.coefficients - intercept, statistics.lam, statistics.df - 1)
    cautions = tuple(f"{each} The options for one curve are MonotoneSpline's." for each in troubles)
    noise = replace(fit.noise, knots=None, stiffness=None)
    if isinstance(noise, JointNoise):  # in the kinds that an additive model's format has
        noise = (VaryingNoise if noise.profile.varies else ConstantNoise)(noise.profile)
    return AdditiveFit(
        (effect,), intercept, noise, statistics.sigma, statistics.n, sample, cautions
    )


def curve_limits(fit: AdditiveFit, term: SplineTerm, x: Array, request: BandRequest) -> Array:
    """(2, len(x)): its band, on the scale of y."""
    family = fit.noise.kind if isinstance(fit.noise, Family) else "gaussian"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the first fit has given them
        again = _curve_fit(term, fit.sample, family)[0]
    return confidence.fit_and_limits(again, confidence.curve_limits(again, request), x)[1:]

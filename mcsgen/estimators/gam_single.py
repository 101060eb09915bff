"""A model of one curved term is `MonotoneSpline`'s fit, with its choice of λ, noise and band."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcsgen.additive.fit import AdditiveFit, Effect
from mcsgen.additive.noise import NoiseSum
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

SURE = 0.005  # the p-value of no change, below which "auto" has found the direction


def only_curve(terms: Sequence[Term]) -> SplineTerm | None:
    """The term, if it is the only one and may bend."""
    term = terms[0]
    alone = len(terms) == 1 and term.shape != "linear"
    return term if alone and isinstance(term, SplineTerm) and not term.special else None


def _curve_fit(term: SplineTerm, sample: Sample, family: str) -> Fit:
    data = replace(sample.responses, axis=term.axis, x=sample.columns[0], fixed_scale=None)
    direction = None if term.shape == "smooth" else term.shape
    return examined_fit(data, Options(direction=direction, family=family))[0]


def fit_curve(term: SplineTerm, sample: Sample, family: str) -> AdditiveFit:
    """That fit, as an intercept and a centred term."""
    fit = _curve_fit(term, sample, family)
    curve, statistics, profile = fit.curve, fit.statistics, fit.noise.profile
    unsure = term.shape == "auto" and fit.p_value > SURE
    term = replace(term, shape=statistics.direction or "smooth", basis=curve.basis)
    heights = term.values(curve.coefficients, sample.columns[0])
    intercept = float(np.average(heights, weights=sample.responses.weights))
    effect = Effect(
        term, curve.coefficients - intercept, statistics.lam, statistics.df - 1, unsure,
        fit.solution.solver.hessian.stiffness,
    )  # fmt: skip
    said = f"Column {term.name!r}: {{}} The options for one curve are MonotoneSpline's."
    findings = tuple(replace(f, message=f.message.join(said.rsplit("{}", 1))) for f in fit.findings)
    noise, along = replace(fit.noise, profile=None, knots=None, stiffness=None), NoiseSum()
    if noise.normal and profile:
        low, high = np.exp([profile.log_variance.min(), profile.log_variance.max()])
        along = NoiseSum({0: profile}, (low, high))
    return AdditiveFit(
        (effect,), intercept, ConstantNoise() if noise.normal else noise, statistics.sigma,
        statistics.n, sample, findings, along,
    ).with_share_explained()  # fmt: skip


def curve_limits(fit: AdditiveFit, term: SplineTerm, x: Array, request: BandRequest) -> Array:
    """(2, len(x)): its band, on the scale of y."""
    family = fit.noise.kind if isinstance(fit.noise, Family) else "gaussian"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the first fit has given them
        again = _curve_fit(term, fit.sample, family)
    return confidence.fit_and_limits(again, confidence.curve_limits(again, request), x)[1:]

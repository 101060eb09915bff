"""Data that show no change along x, and the test behind `p_value_`.

The finding is not raised for a few rows that never turn back, nor with a numeric `lam`, `pins` or
`min_slope`, where the user has said what the curve is to be.
"""

import math
from functools import cache

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import betainc, chdtrc, ndtr, stdtr

from mcsgen.arrays import Array
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding
from mcsgen.model.cells import cell_means
from mcsgen.model.dependent import DependentPosterior
from mcsgen.splines.conditions import SIGNS
from mcsgen.splines.knots import nearest

GROUPS = 20  # of neighbouring x, whose means are about normal even if the rows are not
CHANCE = 0.05
PLAIN = 4.0  # standard errors


@cache
def _level_chances(groups: int) -> Array:
    """That the isotonic regression of noise has 2, 3, … levels."""
    chances = np.ones(1)
    for count in range(2, groups + 1):
        chances = np.convolve(chances, [count - 1, 1]) / count
    return chances[1:]


def _scores(case: Case) -> tuple[Array, Array, float | None]:
    """What is tested, its weights, and the variance at weight 1 if that is known."""
    data, options, profile = case.data, case.options, case.scatter.profile
    _, y, weights = data.rows
    if options.quantile:
        return 1.0 * (y > np.quantile(y, options.quantile)), weights, None
    if case.dispersion:
        mean = np.average(data.y, weights=weights)
        return data.y, weights, case.dispersion * options.link.slopes(mean)[0]
    if profile and profile.varies and not options.is_set("family"):
        weights = case.scatter.path.equations.weights
    return y, weights, data.standardisation[1] ** -2 if data.known_sd else None


def p_value(case: Case) -> float:
    """`p_value_of` the scores that suit the case's response and noise."""
    (y, weights, variance), data = _scores(case), case.data
    plain = y is data.rows[1] and weights is data.rows[2]
    cells = data.staircase.means if plain else cell_means(data.sites, data.x, y, weights)
    groups, site = min(len(data.sites), GROUPS), nearest(data.sites, cells.x)
    group = (2 * site + 1) * groups // (2 * len(data.sites))
    mean = cells.weight @ cells.y / cells.weight.sum()
    weight, total = (np.bincount(group, cells.weight * each) for each in (1, cells.y - mean))
    squares = float(np.einsum("i,i->", weights, (y - mean) ** 2))
    return p_value_of(weight, total, squares, len(y), case.options.direction, variance)


def p_value_of(
    weight: Array, total: Array, squares: float, n: int, direction: str | None,
    variance: float | None = None,
) -> float:  # fmt: skip
    """Of no change along x: the lesser of Bartholomew's test and one of a trend, by Bonferroni.

    It takes each group's weight, its weighted total of y less the mean, and all n rows' squares.
    It is one-sided if the direction was given, and NaN if too few rows leave nothing to judge by.
    """
    if not squares > 1e-24 * (whole := weight.sum()):
        return 1.0
    if n < 3 and variance is None:
        return np.nan
    weight, total = weight[weight > 0], total[weight > 0]
    rank, steps = np.arange(len(weight)), np.arange(1, len(weight))
    trend = rank @ total / math.sqrt(weight @ (rank - weight @ rank / whole) ** 2)
    signs = [told] if (told := SIGNS.get(direction)) else [1, -1]
    fits = (isotonic_regression(s * total / weight, weights=weight).x for s in signs)
    gain = max(float(weight @ fit**2) for fit in fits)
    slope = max(float(sign * trend) for sign in signs)
    if variance:
        tails, line = chdtrc(steps, gain / variance), ndtr(-slope / math.sqrt(variance))
    else:
        tails = betainc(np.maximum(n - 1 - steps, 1e-9) / 2, steps / 2, max(1 - gain / squares, 0))
        tails[steps == n - 1] = 1
        left: float = max(squares - slope * slope, 1e-30 * squares)
        line = stdtr(n - 2, -slope / math.sqrt(left / (n - 2)))
    return float(min(2 * len(signs) * min(_level_chances(len(weight)) @ tails, line), 1))


def of_trend(posterior: DependentPosterior, case: Case) -> tuple[float, bool]:
    """The p-value of no trend where rows share errors; and whether the trend is plain to see.

    Two or three clusters can show a plain trend whose p-value is large, for want of more clusters.
    """
    rows, sign = posterior.rows, SIGNS.get(case.options.direction, 0)
    places = case.data.staircase.place(rows.x)
    places -= np.average(places, weights=rows.weights)
    falls, score = posterior.trend(rows.project(places[None])[0])
    p = {1: falls, -1: 1 - falls, 0: 2 * min(falls, 1 - falls)}[sign]
    return p, (sign * score or abs(score)) > PLAIN


def find(
    data: Observations, options: Options, p: float, dispersion: float | None = None
) -> Finding | None:
    """The finding. A few rows that never turn back show no noise for a response to hide in."""
    # With these the user has said what the curve is to be.
    told = options.lam_rule.given is not None and isinstance(options.noise, str)
    if not p > CHANCE or told or options.pins or options.min_slope:
        return None
    if len(data.x) == len(data.sites) and not (data.known_sd or dispersion):
        steps = np.diff(data.y[np.argsort(data.x)])
        if any((s * steps > 0).all() for s in (1, -1) if SIGNS.get(options.direction) != -s):
            return None
    change = {"increasing": "rise", "decreasing": "fall"}.get(str(options.direction), "change")
    message = (
        f"There is no response: y shows no {change} along x beyond its noise (p = {p:.2g}). The "
        "curve's slope may be chance, and it has no effective dose. If you expect a response, add "
        "replicates or widen the range of x."
    )
    return Finding("no_response", message)

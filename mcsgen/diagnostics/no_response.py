"""Data that show no change along x, and the test behind `p_value_`."""

from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import betaincc, chdtrc, ndtr, stdtr

from mcsgen.arrays import Array
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding
from mcsgen.splines.conditions import SIGNS

GROUPS = 20  # of neighbouring x, whose means are about normal even if the rows are not
CHANCE = 0.05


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
    """Of no change along x: the lesser of Bartholomew's test and one of a trend, by Bonferroni.

    It is one-sided if the direction was given, and NaN if too few rows leave nothing to judge by.
    """
    (y, weights, variance), sites = _scores(case), case.data.sites
    groups, n = min(len(sites), GROUPS), len(y)
    firsts = np.rint(np.arange(1, groups) * len(sites) / groups).astype(int)
    group = np.searchsorted((sites[firsts - 1] + sites[firsts]) / 2, case.data.x)
    y = y - np.average(y, weights=weights)
    weight, total = np.bincount(group, weights), np.bincount(group, weighted := weights * y)
    if not (squares := float(np.einsum("i,i->", weighted, y))) > 1e-24 * weight.sum():
        return 1.0
    if n < 3 and variance is None:
        return np.nan
    rank = np.arange(groups) - np.average(np.arange(groups), weights=weight)
    trend, steps = rank @ total / np.sqrt(weight @ rank**2), np.arange(1, groups)
    found: list[Any] = []
    for sign in [told] if (told := SIGNS.get(case.options.direction)) else [1, -1]:
        gain = weight @ isotonic_regression(sign * total / weight, weights=weight).x ** 2
        if variance:
            tails, line = chdtrc(steps, gain / variance), ndtr(-sign * trend / np.sqrt(variance))
        else:
            tails = betaincc(
                steps / 2, np.maximum(n - 1 - steps, 1e-9) / 2, np.minimum(gain / squares, 1)
            )
            tails[steps == n - 1] = 1
            error = np.sqrt(np.maximum(squares - trend**2, 1e-30 * squares) / (n - 2))
            line = stdtr(n - 2, -sign * trend / error)
        found += [_level_chances(groups) @ tails, line]
    return min(len(found) * float(np.min(found)), 1.0)


def find(case: Case, p: float) -> Finding | None:
    """The finding. A few rows that never turn back show no noise for a response to hide in."""
    data, options = case.data, case.options
    # With these the user has said what the curve is to be.
    told = options.lam_rule.given is not None and isinstance(options.noise, str)
    if not p > CHANCE or told or options.pins or options.min_slope:
        return None
    if len(data.x) == len(data.sites) and not (data.known_sd or case.dispersion):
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

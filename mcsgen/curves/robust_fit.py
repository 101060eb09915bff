"""A fit that ignores gross outliers. Neighbours name the suspects, and the curve judges them."""

from dataclasses import replace

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit
from mcsgen.curves.neighbours import Leeway, compare, running_median, running_quantile
from mcsgen.curves.noise_choice import choose_noise
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.procedure import fit_observations
from mcsgen.curves.scatter import study_scatter
from mcsgen.model.responses.robust import Robust
from mcsgen.model.ties import resolution

LEEWAY = Leeway(9, 3.5, 0)
WINDOW = 41  # rows, for a robust standard deviation
SUSPECT = 2.0  # standard deviations from the neighbours
CHANCE = 4e-4  # that a sound row lies past its cutoff on one side, given the error of the curve
MOST_CUTOFF = 8.0  # standard deviations, however little is known of them
LEVELLING = 1.2  # it adds noise of its own, so a row must lie this much further out
HIDING, MOST_SHARE = 0.05, 0.4  # of the rows
ROUNDS = 3  # of screening, and of estimating the noise from the rows that remain


def _off_the_slope(x: Array, y: Array) -> Array:
    """On a steep stretch an outlier hides between its neighbours, so level the stretch first.

    A running median of the slopes follows such a stretch, and takes no notice of a jump.
    """
    excess = np.zeros(len(x))
    if len(x) > 2 * LEEWAY.window and (x[2:] > x[:-2]).all():
        slopes = np.pad((y[2:] - y[:-2]) / (x[2:] - x[:-2]), 1, mode="edge")
        slopes = running_median(np.pad(slopes, 4, mode="edge"), LEEWAY.window)[4:-4]
        trend = np.append(0, np.cumsum(np.diff(x) * (slopes[1:] + slopes[:-1]) / 2))
        excess[2:-2] = compare(x, y - trend, Leeway(5, 0, 0))[0][2:-2]
    return excess


def _screened(data: Observations) -> tuple[Array, Array]:
    """The rows that seem to lie outside their neighbours, and how far."""
    order = np.argsort(data.x, kind="stable")
    excess, spread = compare(data.x[order], data.y[order], LEEWAY)
    excess = np.maximum(excess, _off_the_slope(data.x[order], data.y[order]) / LEVELLING)
    roots = np.sqrt(data.weights[order])
    # One outlier swells three spreads, so take less than their median.
    if len(order) > WINDOW:
        noise = 1.75 * running_quantile(spread * roots, WINDOW, 0.3)
    else:
        noise = 1.25 * np.quantile(spread * roots, 0.4, method="higher")
    least = 1.8 * resolution(data.y) + 1e-12 * np.abs(np.median(data.y))  # two steps of rounding
    far = np.flatnonzero((excess * roots > SUSPECT * noise) & (excess > least))
    far = far[np.argsort(-excess[far], kind="stable")[: int(MOST_SHARE * len(order))]]
    rest = np.delete(data.x[order], far)
    far = far if rest[0] < rest[-1] else far[:0]
    return order[far], excess[far]


def _suspects(data: Observations) -> tuple[Array, Array]:
    """Many outliers hide one another, so then the remaining rows are screened again."""
    excess, rest = np.zeros(len(data.x)), np.arange(len(data.x))
    for _ in range(ROUNDS):
        rows, found = _screened(data.without(np.flatnonzero(excess)))
        excess[rest[rows]], rest = found, np.delete(rest, rows)
        if len(rows) < HIDING * len(data.x) or len(rest) < (1 - MOST_SHARE) * len(data.x):
            break
    return np.flatnonzero(excess), excess[excess > 0]


def robust_fit(data: Observations, options: Options) -> tuple[Fit, Array]:
    """The fit, and the rows that it discounted."""
    earlier = options.noise
    plain = replace(options, noise=earlier.clean) if isinstance(earlier, Robust) else options
    suspects, excess = _suspects(data)
    discounted = suspects
    for _ in range(ROUNDS):
        rest = data.without(discounted)
        scatter = study_scatter(rest, options)
        clean = choose_noise(rest, replace(plain, loss="squared"), scatter)
        sd = (clean.size().sigma or scatter.sd(data.x[suspects])) / np.sqrt(data.weights[suspects])
        cutoff = scatter.critical(CHANCE, data.x[suspects]) * np.sqrt(len(rest.x) / scatter.dof)
        cutoff = np.minimum(cutoff, MOST_CUTOFF)
        still = excess > SUSPECT * sd * rest.standardisation[1]
        noise = Robust(clean.profile, clean, suspects[still], (cutoff * sd)[still])
        fit = fit_observations(
            replace(data, fixed_scale=rest.standardisation), options, noise, scatter
        )
        y, fitted = rest.standardise(data.y), rest.standardise(fit.curve.values(data.x))
        before, discounted = discounted, noise.discounted(y, fitted)
        if len(np.setxor1d(before, discounted)) <= len(data.x) // 1000:
            break
    return fit, discounted

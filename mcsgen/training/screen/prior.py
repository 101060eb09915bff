"""A prior that is fitted to a screen's curves, with their noise taken out.

A curve is a base plus two logistic rises, and its seven numbers come from a mixture of normals.
Stochastic EM finds the mixture and the noise: Metropolis steps move each curve's numbers within
its posterior, and both are then estimated again from where they stand.

The mixture has 2 to 10 parts. The noise follows the curve's height, and a share of it is common to
all doses of a replicate. Without replicates that share cannot be seen, and is taken as 0.12.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from mcsgen.arrays import Array
from mcsgen.generators.networks.screen import HEIGHTS
from mcsgen.generators.posterior.screen_design import PARTS, ScreenDesign

BASE, RISES, MIDDLES, LOG_SLOPES, SIZE = 0, slice(1, 3), slice(3, 5), slice(5, 7), 7
MOST_CURVES, CURVES_A_COMPONENT, MOST_COMPONENTS = 1500, 60, 10
ROUNDS, KEPT, SWEEPS = 300, 100, 20  # of EM; the last ones, which give the draws; steps in each
DRAWS, WIDER = 1500, 0.04  # curves from each kept round; the share with twice its spread
IMAGINED = 3.0  # curves in each component, with the spread of `_vague`
USUALLY_SHARED = 0.12  # of the variance
QUIETEST = 1e-3  # of the spread of y


class ScreenPrior(NamedTuple):
    """In standardised y."""

    curves: Array  # (draws, sites)
    heights: Array  # evenly spaced
    noise: Array  # the sd of a reading at those heights
    shared: float  # the share of its variance that a replicate has at all doses
    errors: Array  # a sample of the rest, with variance 1
    misfit: float  # the mean square of a curve's standardised residuals is seldom larger


def _places(design: ScreenDesign) -> Array:
    """The sites from 0 to 1. A zero dose lies infinitely far down a log axis."""
    first = design.x[int(design.axis.zero is not None)]
    places = (design.sites - first) / (design.x[-1] - first)
    places[0] = 0 if design.axis.zero is None else -1e3
    return np.asarray(places)


def _values(numbers: Array, places: Array) -> Array:
    rises, slopes = np.maximum(numbers[:, RISES], 0), np.exp(numbers[:, LOG_SLOPES].clip(-1, 6))
    shapes = expit(slopes[..., None] * (places - numbers[:, MIDDLES, None]))
    return np.asarray(numbers[:, BASE, None] + np.einsum("nk,nkd->nd", rises, shapes))


def _first_numbers(rng: Generator, y: Array, places: Array) -> Array:
    """Each curve's best single logistic on a grid."""
    counts, totals = np.isfinite(y).sum(1), np.nansum(y, 1)
    middles, logs = (a.ravel() for a in np.meshgrid(np.linspace(0, 1, 21), np.arange(1.5, 4, 0.5)))
    shapes = expit(np.exp(logs)[:, None] * (places - middles[:, None]))
    n, total = counts.sum(1)[:, None], totals.sum(1)[:, None]
    mean = counts @ shapes.T / n
    spread, along = counts @ shapes.T**2 - n * mean**2 + 1e-3, totals @ shapes.T - total * mean
    at = np.arange(len(y)), (along / np.sqrt(spread)).argmax(1)
    numbers, rise = rng.normal([0, 0, 0, 0, 0.6, 0, 2.5], 0.2, (len(y), SIZE)), (along / spread)[at]
    numbers[:, BASE] = (total / n)[:, 0] - np.maximum(rise, 0) * mean[at]
    numbers[:, RISES] = rise[:, None] * [1, 0] + 0.02 * numbers[:, RISES]
    numbers[:, MIDDLES.start], numbers[:, LOG_SLOPES.start] = middles[at[1]], logs[at[1]]
    return numbers


class _Noise:
    """Estimated from the residuals of the curves as they stand."""

    def __init__(self, y: Array, values: Array) -> None:
        held = np.isfinite(y)
        residuals, counts = np.where(held, y - values[:, None], 0), held.sum(1)
        low, high = np.quantile(values, [0.005, 0.995])
        self.heights = np.linspace(low, max(high, low + QUIETEST), HEIGHTS)
        near = np.maximum(
            1.5 - np.abs(values[..., None] - self.heights) / np.diff(self.heights)[0], 0
        )
        squares = (residuals**2).sum(1)
        overall = squares.sum() / counts.sum() + QUIETEST**2
        self.sd = np.sqrt(
            (np.tensordot(squares, near) + 30 * overall) / (np.tensordot(counts, near) + 30)
        )
        scales = np.interp(values, self.heights, self.sd)[:, None]
        scaled, wells = residuals / scales, held.sum(2)
        sums = scaled.sum(2)
        # Without replicates, what all doses share cannot be told from the curve.
        shared = ((sums**2).sum() - (scaled**2).sum()) / max((wells * (wells - 1)).sum(), 1)
        self.shared = rho = float(np.clip(shared, 0, 0.9)) if y.shape[1] > 1 else USUALLY_SHARED
        pull = rho / (1 - rho + rho * wells)
        self.errors = (scaled - (pull * sums)[..., None])[held]
        self.misfits = ((scaled.sum(1) / np.maximum(counts, 1)) ** 2).sum(1) / (counts > 0).sum(1)
        # The deviance of values f is f·Pf − 2 f·b, by Sherman and Morrison's formula.
        roots, z = held / scales, np.where(held, y, 0) / scales
        self.precision = -np.einsum("nr,nrd,nre->nde", pull, roots, roots) / (1 - rho)
        self.precision += (roots**2).sum(1)[..., None] * np.eye(y.shape[2]) / (1 - rho)
        self.linear = (roots * (z - (pull * z.sum(2))[..., None])).sum(1) / (1 - rho)

    def deviance(self, values: Array) -> Array:
        pulled = (self.precision @ values[..., None])[..., 0] - 2 * self.linear
        return np.asarray(np.einsum("nd,nd->n", values, pulled))


def _vague(noise: float) -> Array:
    return np.diag(np.array([0.5 * noise, 0.3, 0.3, 0.2, 0.2, 0.35, 0.35]) ** 2)


class _Mixture:
    """Estimated from the curves' numbers, and the component of each."""

    def __init__(self, numbers: Array, member: Array, count: int, noise: float) -> None:
        belongs = member == np.arange(count)[:, None]
        sizes = belongs.sum(1) + 0.5
        self.shares = sizes / sizes.sum()
        self.means = (belongs @ numbers + 0.5 * numbers.mean(0)) / sizes[:, None]
        off = belongs[..., None] * (numbers - self.means[:, None])
        spread = (off.mT @ off + IMAGINED * _vague(noise)) / (sizes + IMAGINED)[:, None, None]
        self.roots = np.linalg.cholesky(spread)
        self.whiteners = np.linalg.inv(self.roots)

    def members(self, rng: Generator, numbers: Array) -> Array:
        """A component for each curve, drawn from its posterior."""
        white = (numbers - self.means[:, None]) @ self.whiteners.mT
        odds = np.log(self.shares) + np.linalg.slogdet(self.whiteners)[1]
        logs = odds[:, None] - (white**2).sum(2) / 2
        return np.asarray((logs + rng.gumbel(size=logs.shape)).argmax(0))

    def draw(self, rng: Generator, count: int, wider: float = 0.0) -> tuple[Array, Array]:
        """Numbers, and their components."""
        member = rng.choice(len(self.shares), count, p=self.shares)
        white = rng.standard_normal((count, SIZE, 1)) * (1 + (rng.random((count, 1, 1)) < wider))
        return self.means[member] + (self.roots[member] @ white)[..., 0], member


def _moved(
    rng: Generator, numbers: Array, member: Array, mixture: _Mixture, noise: _Noise, places: Array
) -> None:
    """Metropolis steps that keep the prior, so that only the likelihood decides."""
    deviance, count = noise.deviance(_values(numbers, places)), len(numbers)

    def propose(trial: Array) -> Array:
        found = noise.deviance(_values(trial, places))
        taken = found - deviance < 2 * rng.exponential(size=count)
        numbers[taken], deviance[taken] = trial[taken], found[taken]
        return np.asarray(taken)

    for _ in range(2):  # a fresh curve, by which a flat one changes its component
        trial, other = mixture.draw(rng, count)
        np.copyto(member, other, where=propose(trial))
    means, roots, whiteners = (a[member] for a in (mixture.means, mixture.roots, mixture.whiteners))
    for _ in range(SWEEPS):
        # Each turns its whitened numbers a little, along a line that moves a few of its own.
        way = rng.standard_normal((count, SIZE, 1)) * (rng.random((count, SIZE, 1)) < 0.3)
        way = whiteners @ (way * np.einsum("nii->ni", roots)[..., None])
        way /= np.sqrt((way**2).sum(1, keepdims=True)) + 1e-300
        along = (way.mT @ whiteners @ (numbers - means)[..., None])[:, 0]
        angle = np.exp(rng.uniform(-4, 0.5, (count, 1)))
        step = along * (np.cos(angle) - 1) + np.sin(angle) * rng.standard_normal((count, 1))
        propose(numbers + step * (roots @ way)[..., 0])


def fitted_prior(design: ScreenDesign, wells: Array, rng: Generator) -> ScreenPrior:
    """For wells as `Wells` holds them."""
    y, sites = design.standardise(rng.permutation(wells)[:MOST_CURVES]), _places(design)
    places = sites[::PARTS]
    numbers = _first_numbers(rng, y, places)
    count = int(np.clip(len(y) // CURVES_A_COMPONENT, 2, MOST_COMPONENTS))
    member = np.argsort(np.argsort(_values(numbers, places).sum(1))) * count // len(y)
    kept, draws = [], []
    for done in range(ROUNDS):
        noise = _Noise(y, _values(numbers, places))
        mixture = _Mixture(numbers, member, count, noise.sd.mean())
        member = mixture.members(rng, numbers)
        _moved(rng, numbers, member, mixture, noise, places)
        if done >= ROUNDS - KEPT:
            kept.append([*noise.sd, noise.shared])
            draws.append(_values(mixture.draw(rng, DRAWS, WIDER)[0], sites).astype(np.float32))
    *sd, shared = np.mean(kept, axis=0)
    errors, misfit = noise.errors / noise.errors.std(), np.quantile(noise.misfits, 0.99)
    return ScreenPrior(
        np.vstack(draws), noise.heights, np.array(sd), shared, errors, max(misfit, 2)
    )

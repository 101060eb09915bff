"""Estimates how the rows of one curve share their errors, together with its roughness."""

from itertools import product

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model import prior
from mcsgen.model.clusters import Clusters, Elimination, estimate_spread
from mcsgen.model.dependent import Account, DependentPosterior, Straying
from mcsgen.model.knots import Staircase
from mcsgen.model.log_variance import NoiseColumn
from mcsgen.model.posterior import NEGLIGIBLE, ROUNDING, estimate, residual_dof
from mcsgen.model.responses.profile import Profile
from mcsgen.model.serial import Correlation, Series
from mcsgen.model.term import Roughness, TermPrior
from mcsgen.solvers import active_set
from mcsgen.solvers.banded import band_product
from mcsgen.solvers.equations import NormalEquations
from mcsgen.splines.knots import nearest

FEWEST_SHAPES, ROWS_A_SHAPE, MOST_SHAPES = 4, 8, 10
NEW = 0.1  # of a shape must be left after the earlier ones
SHORTEST, LONGEST = 0.3, 0.3  # a series' reach: of the mean gap, and of the range of x
USUAL = 0.07  # of that range: over each such stretch the prior of the log reach falls by e
WHITE = (0.01, 0.9)  # the range of the root of its share of white noise
GRID, ZOOMS, RESOLVED = (8, 4), 4, 0.4  # the grid is refined while one point has more chance
NOISE_ODDS = {"constant": -np.inf, "auto": prior.VARYING_LOG_ODDS, "varying": np.inf}


def _flat(rows: NormalEquations) -> Profile:
    return Profile(rows.x[:1], np.zeros(1), np.zeros(1), False)


def _weighted(rows: NormalEquations, profile: Profile) -> NormalEquations:
    return NormalEquations(rows.basis, rows.x, rows.y, rows.weights / profile.variance(rows.x))


def _shapes(rows: NormalEquations, stairs: Staircase, guide: Array, count: int) -> Array:
    """An offset, a scale, a shift along x, a tilt, a steepening, and waves; orthonormal."""
    basis = rows.basis
    centres = basis.knots[0] + basis.span * np.append(0, np.cumsum(basis.slope_steps))
    height = (guide - guide[0]) / (guide[-1] - guide[0] or 1.0)
    slopes, places = basis.slopes(height), stairs.place(centres)
    slopes = np.convolve(np.pad(slopes, 1, "edge"), [0.5, 0.5], "valid")
    waves = np.cos(np.pi * np.arange(1, MOST_SHAPES + 1)[:, None] * places)
    gram = band_product(rows.gram, np.eye(basis.n_basis)) / rows.total_weight
    found = np.ones((1, basis.n_basis))
    for shape in (height, slopes, places, slopes * (2 * height - 1), *waves):
        varied = shape - (gram @ shape).sum()
        rest = varied - found @ gram @ varied @ found
        new = rest @ gram @ rest
        if len(found) < count and new > NEW**2 * (varied @ gram @ varied) + 1e-12:
            found = np.vstack((found, rest / new**0.5))
    return found.T


def _shape_count(x: Array, stairs: Staircase, codes: Array) -> int:
    """As many as a usual cluster can show, with a row to spare for the noise."""
    sites, sizes = len(stairs.sites), np.bincount(codes)
    distinct = np.bincount(np.unique(codes * sites + nearest(stairs.sites, x)) // sites)
    usual = np.median(np.minimum(distinct, sizes - 1)[codes])
    return int(min(usual, FEWEST_SHAPES + np.median(sizes[codes]) // ROWS_A_SHAPE, MOST_SHAPES))


def _sums(rows: NormalEquations) -> Array:
    gram = band_product(rows.gram, np.eye(rows.basis.n_basis))
    squares = rows.total_squares + ROUNDING**2 * rows.total_weight
    return np.block([[gram, rows.rhs[:, None]], [rows.rhs, squares]])


def clustered(
    rows: NormalEquations, stairs: Staircase, codes: Array, noise: str, sigma: float | None
) -> DependentPosterior:
    """For rows whose clusters are numbered from 0, and `noise` as `estimate` takes it."""
    basis, design, variance = rows.basis, rows.basis.matrix(rows.x), float(sigma or 0) ** 2
    plain = estimate(basis, stairs, rows.x, rows.y, rows.weights)
    (hessian, rhs), logs = plain.programme, np.append(0, -np.log(plain.stiffness))
    count, profile, dof = _shape_count(rows.x, stairs, codes), _flat(rows), residual_dof(rows.n - 2)
    for last in (False, False, True):
        weighted = _weighted(rows, profile)
        guide = active_set.solve(hessian, stairs.sign, rhs[None])[0]
        shapes = _shapes(weighted, stairs, np.nan_to_num(guide), count)
        own, sums = design @ shapes, _sums(weighted)
        clusters = Clusters(codes, own, design, rows.y, weighted.weights)
        # Were the shapes penalised, the clusters could take over the curve itself.
        roughness = Roughness(basis, weighted.total_weight)
        root = roughness.root(logs)
        root -= root @ shapes[:, 1:] @ np.linalg.lstsq(root @ shapes[:, 1:], root)[0]
        penalty = root.T @ root + 1e-9 * weighted.total_weight * np.eye(basis.n_basis)
        spread = estimate_spread(clusters, sums, penalty, rows.n, variance)
        elimination = Elimination(clusters, spread.covariance)
        gains, explained = elimination.centred
        term = TermPrior(roughness, stairs).posterior(sums - explained, variance, dof)
        posterior = DependentPosterior(
            weighted, roughness, [Account(1.0, sums - explained, term)], profile, variance, dof,
            Straying(shapes, spread, len(gains)),
        )  # fmt: skip
        if last:
            break
        hessian, rhs, logs = posterior.hessian, posterior.rhs, term.logs
        y = rows.y - (own * (gains @ np.append(-posterior.free, 1))[codes]).sum(axis=1)
        stairs = Staircase.of(stairs.sites, rows.x, y, weighted.weights)
        taken = weighted.weights * np.einsum("ik,ikl,il->i", own, elimination.spreads[codes], own)
        squares = rows.weights * (y - rows.values(posterior.free)) ** 2
        left = (1 - taken) * (1 - posterior.df / rows.n)
        profile = NoiseColumn(rows.x).profile(squares, left, NOISE_ODDS[noise]) or _flat(rows)
    return posterior


def _accounts(
    series: Series, priors: TermPrior, gap: float, dof: float
) -> dict[Correlation, Account]:
    """On a grid of log reach and root share, refined where the evidence peaks."""
    span = priors.roughness.basis.span
    reaches = np.log([SHORTEST * gap, max(LONGEST * span, gap)])
    window = limits = np.array([reaches, WHITE])
    for _ in range(ZOOMS):
        axes = [
            np.linspace(low, high, count) for (low, high), count in zip(window, GRID, strict=True)
        ]
        points, found, deviances = list(product(*axes)), {}, []
        for log, root in points:
            sums, logdet = series.sums(correlation := Correlation(np.exp(log), root**2))
            sums[-1, -1] += ROUNDING**2 * priors.roughness.weight
            found[correlation] = Account(0.0, sums, term := priors.posterior(sums, 0.0, dof))
            deviances.append(term.deviance + logdet + 2 * correlation.reach / (USUAL * span))
        chances = np.exp((min(deviances) - np.array(deviances)) / 2)
        if (chances := chances / chances.sum()).max() < RESOLVED:
            break
        steps = np.ptp(window, axis=1) / (np.array(GRID) - 1)
        window = np.array(points[chances.argmax()])[:, None] + np.outer(steps, [-1, 1]) * [
            [1.5],
            [1],
        ]
        window = window.clip(limits[:, :1], limits[:, 1:])
    kept = chances > NEGLIGIBLE
    return {
        correlation: account._replace(chance=chance / chances[kept].sum())
        for (correlation, account), chance, likely in zip(found.items(), chances, kept, strict=True)
        if likely
    }


def serial(rows: NormalEquations, stairs: Staircase, noise: str) -> DependentPosterior:
    """For errors that carry over along x, and `noise` as `estimate` takes it."""
    gap, dof = rows.basis.span / (len(np.unique(rows.x)) - 1), residual_dof(rows.n - 2)

    def under(profile: Profile) -> tuple[DependentPosterior, Series, Correlation]:
        weighted = _weighted(rows, profile)
        series = Series(rows.basis, rows.x, rows.y, weighted.weights)
        roughness = Roughness(rows.basis, weighted.total_weight)
        found = _accounts(series, TermPrior(roughness, stairs), gap, dof)
        neighbours = sum(each.chance * errors.at(gap) for errors, each in found.items())
        posterior = DependentPosterior(
            weighted, roughness, [*found.values()], profile, 0.0, dof, correlation=neighbours
        )
        return posterior, series, max(found, key=lambda errors: found[errors].chance)

    posterior, series, likeliest = under(_flat(rows))
    squares = series.innovations(likeliest, posterior.free) ** 2
    profile = NoiseColumn(rows.x).profile(squares, np.ones(rows.n), NOISE_ODDS[noise])
    return under(profile)[0] if profile else posterior

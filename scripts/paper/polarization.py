"""The polarization-hole application: fits with bands, and ranking simulated patterns."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr
from study import SEED, Study, markdown

from mcsgen import FitWarning, MonotoneSpline, fit_many, plots
from mcsgen.arrays import Array
from mcsgen.tables.table import read_table


def fits(study: Study, x: Array, y: Array) -> None:
    """Cubic and smoothing splines, each unconstrained and monotone."""
    knots = MonotoneSpline(lam=0, knots="cv", direction=None, noise="constant").fit(x, y).knots_
    figure, axes = plots.panels(4, columns=2)
    kinds = {"cubic spline": {"lam": 0, "knots": knots}, "smoothing spline": {"lam": "gcv"}}
    rows = []
    for ax, (kind, direction) in zip(
        axes, ((k, d) for k in kinds for d in (None, "decreasing")), strict=True
    ):
        fit, title = (
            MonotoneSpline(direction=direction, noise="constant", **kinds[kind]).fit(x, y),
            f"{direction or 'unconstrained'} {kind}",
        )
        fit.plot(
            ax,
            fit.confidence_band(
                np.union1d(x, np.linspace(x.min(), x.max(), 300)),
                interval="percentile",
                random_state=SEED,
            ),
        )
        ax.set_ylim(y.min() - np.ptp(y) / 4, y.max() + np.ptp(y) / 4)
        plots.tidy(ax, "log density", "log polarization", title)
        if ax is not axes[1]:
            ax.get_legend().remove()
        rows.append(
            [title, len(fit.knots_), f"{fit.lam_:.3g}", f"{fit.df_:.1f}", f"{fit.sigma_:.4f}"]
        )
    study.figure("fits", figure)
    study.write("fits", markdown(["fit", "knots", "λ", "df", "σ"], rows))


class Patterns(NamedTuple):
    """Simulated responses, and the depth of each; the observed curve has depth 1."""

    depths: Array
    responses: Array


def patterns_like(x: Array, y: Array, count: int, rng: np.random.Generator) -> Patterns:
    """The observed monotone curve with its depth scaled, plus resampled residuals."""
    curve = MonotoneSpline(lam="gcv", direction="decreasing", noise="constant").fit(x, y).predict(x)
    depths = rng.uniform(0.25, 1.75, count)
    scaled = curve.max() + depths[:, None] * (curve - curve.max())
    return Patterns(depths, scaled + rng.choice(y - curve, (count, len(x))))


def ranked(
    x: Array, y: Array, patterns: Patterns, lam: float, direction: str | None
) -> tuple[float, Array]:
    """The rank correlation of the distances with |depth − 1|, and the 20 nearest depths."""
    grid = np.linspace(x.min(), x.max(), 200)
    target = MonotoneSpline(lam=lam, direction=direction).fit(x, y).predict(grid)
    curves = fit_many(x, patterns.responses, lam, direction=direction).predict(grid)
    distance = np.sqrt(np.mean((curves - target) ** 2, axis=1))
    agreement = spearmanr(distance, np.abs(patterns.depths - 1)).statistic
    return agreement, patterns.depths[np.argsort(distance)[:20]]


def ranking(study: Study, x: Array, y: Array) -> None:
    """Rank patterns by their distance to the observed curve, with each method at several λ.

    The tuned λ is the best on one set of patterns, and is scored on another.
    """
    rng, count = np.random.default_rng(SEED), 50 if study.quick else 2000
    scored, tuning = patterns_like(x, y, count, rng), patterns_like(x, y, count, rng)
    candidates = np.logspace(-10, 2, 5 if study.quick else 25)
    rows = []
    for direction in ("decreasing", None):
        lams = {
            rule.upper(): MonotoneSpline(rule, direction=direction, noise="constant").fit(x, y).lam_
            for rule in ("gcv", "cv")
        }
        lams["tuned"] = max(candidates, key=lambda lam: ranked(x, y, tuning, lam, direction)[0])
        for rule, lam in lams.items():
            agreement, nearest = ranked(x, y, scored, lam, direction)
            rows.append([
                direction or "unconstrained", rule, f"{lam:.1e}", f"{agreement:.3f}",
                f"{nearest.mean():.2f} ± {nearest.std():.2f}",
            ])  # fmt: skip
    header = "fits,λ by,λ,rank correlation with the right order,depth of the 20 nearest"
    study.write("ranking", markdown(header.split(","), rows))


if __name__ == "__main__":
    application = Study("polarization", __doc__, path="the path of ph.dat")
    try:
        table = read_table(application.arguments.path)
    except ValueError as error:
        raise SystemExit(f"Error: {error}") from None
    # These data do rise in one place, which every decreasing fit would report.
    warnings.simplefilter("ignore", FitWarning)
    fits(application, table.x, table.y)
    ranking(application, table.x, table.y)

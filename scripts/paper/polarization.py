"""The polarization-hole application: fits with bands, and ranking simulated patterns."""

import numpy as np
from scipy.stats import spearmanr
from study import SEED, Study, markdown

from mcsgen import MonotoneSpline, fit_many, plots
from mcsgen.arrays import Array
from mcsgen.tables.table import read_table


def fits(study: Study, x: Array, y: Array) -> None:
    """Cubic and smoothing splines, each unconstrained and monotone."""
    knots = MonotoneSpline(lam=0, knots="cv", direction=None).fit(x, y).knots_
    figure, axes = plots.panels(4, columns=2)
    kinds = {"cubic spline": {"lam": 0, "knots": knots}, "smoothing spline": {"lam": "gcv"}}
    rows = []
    for ax, (kind, direction) in zip(
        axes, ((k, d) for k in kinds for d in (None, "decreasing")), strict=True
    ):
        fit, title = (
            MonotoneSpline(direction=direction, **kinds[kind]).fit(x, y),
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


def ranking(study: Study, x: Array, y: Array) -> None:
    """Rank patterns by their distance to the observed curve.

    With no astrophysical model at hand, a pattern is the observed monotone curve with its depth
    scaled, plus resampled residuals. The right order is then that of |depth − 1|.
    """
    rng, count = np.random.default_rng(SEED), 50 if study.quick else 2000
    observed = MonotoneSpline(lam="gcv", direction="decreasing").fit(x, y)
    curve, depths, grid = (
        observed.predict(x),
        rng.uniform(0.25, 1.75, count),
        np.linspace(x.min(), x.max(), 200),
    )
    patterns = (
        curve.max()
        + depths[:, None] * (curve - curve.max())
        + rng.choice(y - curve, (count, len(x)))
    )
    rows = []
    for direction in ("decreasing", None):
        target = MonotoneSpline(lam=observed.lam_, direction=direction).fit(x, y).predict(grid)
        curves = fit_many(x, patterns, observed.lam_, direction=direction).predict(grid)
        distance = np.sqrt(np.mean((curves - target) ** 2, axis=1))
        agreement, best = (
            spearmanr(distance, np.abs(depths - 1)).statistic,
            np.argsort(distance)[:20],
        )
        rows.append(
            [
                direction or "unconstrained",
                f"{agreement:.3f}",
                f"{depths[best].mean():.2f} ± {depths[best].std():.2f}",
            ]
        )
    study.write(
        "ranking",
        markdown(
            ["fits", "rank correlation with the right order", "depth of the 20 nearest"], rows
        ),
    )


if __name__ == "__main__":
    application = Study("polarization", __doc__, path="the path of ph.dat")
    try:
        table = read_table(application.arguments.path)
    except ValueError as error:
        raise SystemExit(f"Error: {error}") from None
    fits(application, table.x, table.y)
    ranking(application, table.x, table.y)

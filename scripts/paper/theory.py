"""The regions of Figure 1, the error rates of Theorems 1 and 2, and the threshold of Theorem 4."""

from collections.abc import Callable

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from study import SEED, Study, markdown

from mcsgen import MonotoneSpline, check_monotone, mse_threshold, plots, tie_matrix
from mcsgen.splines.basis import SplineBasis

SHADES = {"necessary": "#D9EAD3", "necessary and sufficient": "#8FC1E3", "sufficient": plots.BLUE}


def regions(study: Study) -> None:
    """Which conditions hold in the plane of γ₁ and γ₂, with J = 4."""
    figure, axes = plots.panels(2)
    grid = np.linspace(-4, 10, 15 if study.quick else 200)
    for ax, (third, fourth) in zip(axes, ((3, 6), (3, 3.5)), strict=True):
        held = [[sum(check_monotone([0, 1], [a, b, third, fourth])) for b in grid] for a in grid]
        ax.pcolormesh(
            grid, grid, held, cmap=ListedColormap(["white", *SHADES.values()]), vmin=0, vmax=3
        )
        beyond = np.linspace(third, 10, 100)
        (edge,) = ax.plot(
            beyond, beyond - (beyond - third) ** 2 / (fourth - third), color=plots.ORANGE
        )
        ax.set(xlim=(-4, 10), ylim=(-4, 10))
        plots.tidy(ax, "γ₂", "γ₁", f"γ₃ = {third}, γ₄ = {fourth}")
    patches = [Patch(color=colour) for colour in SHADES.values()]
    axes[0].legend(
        [*patches, edge], [*SHADES, "the paper's boundary"], frameon=False, fontsize="small"
    )
    study.figure("conditions", figure)


def error(
    truth: Callable[[np.ndarray], np.ndarray],
    size: int,
    n: int,
    noise: np.ndarray | float = 0,
    **options: str,
) -> float:
    """The mean squared error of the cubic spline with J = size and even knots, at even x."""
    x = np.linspace(0, 1, n)
    fit = MonotoneSpline(lam=0, knots=size - 2, direction="increasing", **options).fit(
        x, truth(x) + noise
    )
    return float(np.mean((fit.predict(x) - truth(x)) ** 2))


def rates(study: Study) -> None:
    """Each error along J, with the power of J that it falls by."""
    sizes, rng = (
        np.array([8, 12] if study.quick else [8, 12, 18, 26, 40, 60]),
        np.random.default_rng(SEED),
    )

    def flat_point(x: np.ndarray) -> np.ndarray:  # a spline whose coefficients are not ordered
        return (x - 0.5) ** 3

    def gentle(x: np.ndarray) -> np.ndarray:  # strictly increasing, but barely so at 0.5
        return np.sin(2 * np.pi * x) / (2 * np.pi) + 1.0001 * x

    def noisy(size: int) -> float:
        return float(
            np.mean(
                [error(flat_point, size, size**3, rng.normal(0, 0.1, size**3)) for _ in range(20)]
            )
        )

    found = {
        "1: no noise": ("J⁻²", [error(flat_point, size, 2000) for size in sizes]),
        "1: its bound, 36 L² J / (J − 3)³": ("", 36 * 3**2 * sizes / (sizes - 3) ** 3),
        "1: σ = 0.1, n = J³": ("J⁻² log J", [noisy(size) for size in sizes]),
        "2: exact condition": (
            "J⁻⁸",
            [error(gentle, size, 2000, condition="exact") for size in sizes],
        ),
        "2: sufficient condition": ("J⁻²", [error(gentle, size, 2000) for size in sizes]),
    }
    rows = [
        [
            name,
            claim,
            *(f"{value:.1e}" for value in errors),
            f"{np.polyfit(np.log(sizes - 3), np.log(errors), 1)[0]:.1f}",
        ]
        for name, (claim, errors) in found.items()
    ]
    study.write(
        "rates",
        markdown(
            ["theorem", "at most", *(f"J = {size}" for size in sizes), "power of J − 3"], rows
        ),
    )


def threshold(study: Study) -> None:
    """With the ties of one fit held fixed, its MSE passes the cubic spline's at the threshold."""
    rng, x = np.random.default_rng(SEED), np.linspace(-1, 1, 100)
    fit = MonotoneSpline(lam=0, knots=10, direction="increasing").fit(
        x, x**3 + rng.normal(0, 0.2, 100)
    )
    variance = mse_threshold(x, x**3, fit.knots_, fit.coef_)
    basis, rows = SplineBasis(fit.knots_).matrix(x).toarray(), []
    for factor in (0.25, 0.5, 1, 2, 4):
        y = x[:, None] ** 3 + rng.normal(
            0, np.sqrt(factor * variance), (100, 200 if study.quick else 20_000)
        )
        tied, free = (
            np.mean((part @ np.linalg.lstsq(part, y)[0] - x[:, None] ** 3) ** 2)
            for part in (basis @ tie_matrix(fit.coef_).T, basis)
        )
        rows.append([factor, f"{tied / free:.3f}"])
    study.write(
        "threshold",
        markdown(
            [f"σ² over the threshold, {variance:.2e}", "MSE with ties over MSE without"], rows
        ),
    )


if __name__ == "__main__":
    theory = Study("theory", __doc__)
    for part in (regions, rates, threshold):
        part(theory)

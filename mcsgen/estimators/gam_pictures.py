"""What the plots of an additive model show. matplotlib is loaded only when one is drawn."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcsgen.additive.terms import SPECIAL, LevelTerm
from mcsgen.arrays import Array
from mcsgen.curves.options import FAMILIES
from mcsgen.estimators.gam_documents import Model
from mcsgen.estimators.pictures import marked_outliers, weighted_residuals
from mcsgen.intervals.result import Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STRETCHES = 20  # of the fitted values, over each of which the noise is averaged


def terms(
    model: Model, band: Callable[[int, Array], Band], axes: "Sequence[Axes] | None"
) -> "Figure":
    """A panel for each term, with its band and its partial residuals."""
    from mcsgen.plots import Panel, plot_terms

    fit, residuals, panels = model.fit, model.fit.residuals(), []
    for at, (effect, x) in enumerate(zip(fit.effects, fit.sample.columns, strict=True)):
        term, partial, special = effect.term, effect.values(x) + residuals, None
        title, grid = f"{term.shape}, {effect.df:.1f} df", term.grid()
        if isinstance(term, LevelTerm):
            if term.shape == "random":  # their names have no order, and their sizes do
                grid = np.argsort(effect.coefficients).astype(float)
            places = np.argsort(grid)[x.astype(int)]
            panels.append(Panel(term.name, title, band(at, grid), (places, partial), True))
            continue
        if (apart := x >= SPECIAL).any():
            own = term.coefficient_at(x[apart]) - term.usual, partial[apart]
            special = Panel("", "", band(at, np.array([*term.named()])), own, True)
        own, grid = (term.decode(x[~apart]), partial[~apart]), np.union1d(grid, term.basis.knots)
        panels.append(Panel(term.name, title, band(at, grid), own, False, special))
    linked = model.family in FAMILIES
    scale = f"{fit.link.name} of {model.response}" if linked else model.response
    return plot_terms(panels, f"effect on {scale}", axes, trim=linked)


def residuals(model: Model, ax: "Axes | None") -> "Axes":
    """The residuals against the fitted values, as of rows of weight 1, and the noise."""
    from mcsgen.plots import plot_residuals

    fit, data = model.fit, model.fit.sample.responses
    fitted, sd = fit.predict(fit.sample.columns), fit.noise_sd(fit.sample.columns)
    errors, label = weighted_residuals(data, fitted, model.response)
    stretches = np.array_split(np.argsort(fitted), min(STRETCHES, fit.n))
    x = [fitted.min(), *(fitted[rows].mean() for rows in stretches), fitted.max()]
    sizes = np.pad([np.sqrt(np.mean(sd[rows] ** 2)) for rows in stretches], 1, "edge")
    kinds = ", ".join(dict.fromkeys(finding.kind for finding in fit.findings))
    return plot_residuals(
        (fitted, errors), (np.array(x), sizes), (f"fitted {model.response}", label, kinds),
        ax=ax, outliers=marked_outliers(data, fit.findings),
    )  # fmt: skip

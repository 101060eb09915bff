"""Figures. Importing this loads matplotlib."""

from mcsgen.plots.figures import BLUE, GREY, ORANGE, panels, save_figure, tidy
from mcsgen.plots.fits import add_quantiles, plot_criterion, plot_fit, plot_residuals
from mcsgen.plots.terms import Panel, plot_terms, term_columns

__all__ = [
    "BLUE",
    "GREY",
    "ORANGE",
    "Panel",
    "add_quantiles",
    "panels",
    "plot_criterion",
    "plot_fit",
    "plot_residuals",
    "plot_terms",
    "save_figure",
    "term_columns",
    "tidy",
]

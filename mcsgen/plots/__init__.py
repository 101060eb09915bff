"""Figures. Importing this loads matplotlib."""

from mcsgen.plots.comparisons import plot_difference, plot_overlaid
from mcsgen.plots.figures import BLUE, GREY, ORANGE, caption, panels, save_figure, save_pages, tidy
from mcsgen.plots.fits import add_quantiles, mark_dose, plot_criterion, plot_fit, plot_residuals
from mcsgen.plots.terms import Panel, plot_terms, term_columns

__all__ = [
    "BLUE",
    "GREY",
    "ORANGE",
    "Panel",
    "add_quantiles",
    "caption",
    "mark_dose",
    "panels",
    "plot_criterion",
    "plot_difference",
    "plot_fit",
    "plot_overlaid",
    "plot_residuals",
    "plot_terms",
    "save_figure",
    "save_pages",
    "term_columns",
    "tidy",
]

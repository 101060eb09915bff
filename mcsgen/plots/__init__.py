"""Figures. Importing this loads matplotlib."""

from mcsgen.plots.figures import BLUE, GREY, ORANGE, panels, save_figure, tidy
from mcsgen.plots.fits import add_quantiles, plot_criterion, plot_fit, plot_residuals

__all__ = [
    "BLUE",
    "GREY",
    "ORANGE",
    "add_quantiles",
    "panels",
    "plot_criterion",
    "plot_fit",
    "plot_residuals",
    "save_figure",
    "tidy",
]

"""Figures. Importing this loads matplotlib."""

from mcsgen.plots.figures import BLUE, GREY, ORANGE, panels, save_figure, tidy
from mcsgen.plots.fits import plot_criterion, plot_fit, plot_residuals

__all__ = [
    "BLUE",
    "GREY",
    "ORANGE",
    "panels",
    "plot_criterion",
    "plot_fit",
    "plot_residuals",
    "save_figure",
    "tidy",
]

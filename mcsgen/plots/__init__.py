"""Figures. Importing this loads matplotlib."""

from mcsgen.plots.figures import BLUE, GREY, ORANGE, panels, save_figure, tidy
from mcsgen.plots.fits import plot_criterion, plot_fit

__all__ = ["BLUE", "GREY", "ORANGE", "panels", "plot_criterion", "plot_fit", "save_figure", "tidy"]

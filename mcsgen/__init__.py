"""Monotone cubic B-splines with confidence bands, by exact solvers and by neural generators."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcsgen import former_modules

if TYPE_CHECKING:
    from mcsgen.estimators.bare_spline import BareSpline
    from mcsgen.estimators.comparison import compare
    from mcsgen.estimators.gam import MonotoneGAM
    from mcsgen.estimators.many import fit_many
    from mcsgen.estimators.quantiles import fit_quantiles
    from mcsgen.estimators.spline import MonotoneSpline
    from mcsgen.estimators.theory import mse_threshold, tie_matrix
    from mcsgen.findings import Finding, FitWarning
    from mcsgen.generators.catalogue import list_generators
    from mcsgen.generators.layer import MonotoneLayer
    from mcsgen.generators.loading import load_generator
    from mcsgen.generators.posterior.bare_estimator import BarePosteriorSpline
    from mcsgen.generators.posterior.estimator import PosteriorSpline
    from mcsgen.intervals.result import Band
    from mcsgen.results.curve_set import CurveSet
    from mcsgen.results.unknowns import read_off
    from mcsgen.splines.conditions import check_monotone

__version__ = "0.1.0"
__all__ = [
    "Band",
    "BarePosteriorSpline",
    "BareSpline",
    "CurveSet",
    "Finding",
    "FitWarning",
    "MonotoneGAM",
    "MonotoneLayer",
    "MonotoneSpline",
    "PosteriorSpline",
    "check_monotone",
    "compare",
    "fit_many",
    "fit_quantiles",
    "list_generators",
    "load_generator",
    "mse_threshold",
    "read_off",
    "tie_matrix",
]

# Imported on first use: `mcsgen --help` needs none of them, and exact fits need no torch.
_HOMES = {
    "Band": "intervals.result",
    "BarePosteriorSpline": "generators.posterior.bare_estimator",
    "BareSpline": "estimators.bare_spline",
    "CurveSet": "results.curve_set",
    "Finding": "findings",
    "FitWarning": "findings",
    "MonotoneGAM": "estimators.gam",
    "MonotoneLayer": "generators.layer",
    "MonotoneSpline": "estimators.spline",
    "PosteriorSpline": "generators.posterior.estimator",
    "check_monotone": "splines.conditions",
    "compare": "estimators.comparison",
    "fit_many": "estimators.many",
    "fit_quantiles": "estimators.quantiles",
    "list_generators": "generators.catalogue",
    "load_generator": "generators.loading",
    "mse_threshold": "estimators.theory",
    "read_off": "results.unknowns",
    "tie_matrix": "estimators.theory",
}

former_modules.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcsgen' has no attribute {name!r}")
    return getattr(import_module(f"mcsgen.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

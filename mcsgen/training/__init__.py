"""Training generators with Lightning: the parts for a `Trainer` of your own, and `train(cfg)`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mcsgen.training.callbacks import BandCheck, PointCheck
    from mcsgen.training.datamodules import ArrayData, SimulatedData, TableData
    from mcsgen.training.posterior.check import PosteriorCheck
    from mcsgen.training.posterior.data import PriorData
    from mcsgen.training.posterior.stage import PosteriorGenerator
    from mcsgen.training.progress import ProgressBar
    from mcsgen.training.random_designs import RandomDesigns
    from mcsgen.training.run import train
    from mcsgen.training.screen.data import ScreenData
    from mcsgen.training.screen.stage import ScreenCheck, ScreenGenerator
    from mcsgen.training.stages import BootstrapGenerator, PointGenerator, UniversalGenerator

__all__ = [
    "ArrayData",
    "BandCheck",
    "BootstrapGenerator",
    "PointCheck",
    "PointGenerator",
    "PosteriorCheck",
    "PosteriorGenerator",
    "PriorData",
    "ProgressBar",
    "RandomDesigns",
    "ScreenCheck",
    "ScreenData",
    "ScreenGenerator",
    "SimulatedData",
    "TableData",
    "UniversalGenerator",
    "train",
]

# Imported on first use: `mcsgen train --help` needs no Lightning.
_HOMES = {
    "callbacks": ("BandCheck", "PointCheck"),
    "datamodules": ("ArrayData", "SimulatedData", "TableData"),
    "posterior.check": ("PosteriorCheck",),
    "posterior.data": ("PriorData",),
    "posterior.stage": ("PosteriorGenerator",),
    "progress": ("ProgressBar",),
    "random_designs": ("RandomDesigns",),
    "run": ("train",),
    "screen.data": ("ScreenData",),
    "screen.stage": ("ScreenCheck", "ScreenGenerator"),
    "stages": ("BootstrapGenerator", "PointGenerator", "UniversalGenerator"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

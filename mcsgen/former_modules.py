"""Keeps the modules of earlier releases importable, since pickles and programs name them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGES = {"noise": "model.responses", "smoothing": "curves", "bands": "intervals"}
_MODULES = {
    "noise.model": "model.responses.base",
    "noise.normals": "model.normals",
    "noise.resampling": "bootstrap.resampling",
    "bands.bootstrap": "intervals.confidence",
    "bands.intervals": "bootstrap.rules",
    **{
        f"bands.{name}": f"bootstrap.{name}"
        for name in ("nested", "percentiles", "quantiles", "replicates")
    },
    **{
        f"smoothing.{name}": f"bootstrap.{name}"
        for name in ("adaptive", "lam", "refinement", "selection")
    },
    "generators.posterior.belief": "generators.posterior.summary",
    "generators.posterior.scope": "generators.posterior.training_range",
}
_CLASSES = {"Belief": "PosteriorSummary", "Scope": "TrainingRange"}


class _Finder:
    """Python asks it last, and so only for modules that are gone."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        root, _dot, former = name.partition(".")
        package = former.partition(".")[0]
        if root != "mcsgen" or not (former in _MODULES or package in _PACKAGES):
            return None
        home = _MODULES.get(former) or former.replace(package, _PACKAGES[package], 1)
        loader: Any = self
        return ModuleSpec(name, loader, loader_state=home, is_package=former in _PACKAGES)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(f"mcsgen.{vars(module)['__spec__'].loader_state}")
        names = {key: item for key, item in vars(home).items() if not key.startswith("__")}
        if not hasattr(home, "__path__"):
            vars(module).update(names, **{a: names[b] for a, b in _CLASSES.items() if b in names})


def install() -> None:
    """Add the finder."""
    sys.meta_path.append(_Finder())

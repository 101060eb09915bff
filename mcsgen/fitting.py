"""Opens the pickles of release 0.1.0, which name private classes that have since moved.

Unpickling one imports this module, which was then a package, before any of them is needed.
Nothing else imports it.
"""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from mcsgen.bootstrap.selection import Selection
from mcsgen.curves.axis import Axis
from mcsgen.curves.curve import Curve
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.estimators import documents
from mcsgen.estimators.many import Curves, fit_many
from mcsgen.estimators.spline import MonotoneSpline
from mcsgen.estimators.theory import mse_threshold, tie_matrix
from mcsgen.splines.basis import padded


class _Coordinates(NamedTuple):
    coefficients: Any
    slopes: Any
    curvatures: Any


class _State(SimpleNamespace):
    """What a fitted estimator held."""

    def document(self) -> Any:
        """The same fit as version 1 of the saved document."""
        data = None
        if self.fit is not None:
            rows, stiffness = self.fit.data, self.fit.solution.problem.system.stiffness
            data = {"stiffness": stiffness, "x": rows.x, "y": rows.y, "weights": rows.weights}
        pins, names = self.options.pins, ("direction", "lam", "df", "sigma", "n")
        return {
            "format": documents.FORMAT,
            "format_version": 1,
            "labels": dict(zip("xy", self.labels, strict=True)),
            "statistics": {name: getattr(self, name) for name in names},
            "options": vars(self.options) | {"pins": [*pins.items()] if pins else None},
            "x_axis": vars(self.curve.axis),
            "knot_vector": padded(self.curve.basis.knots),
            "coefficients": self.curve.coefficients,
            "selection": self.selection and vars(self.selection),
            "data": data,
        }


_OLD_HOMES: dict[str, dict[str, object]] = {
    "fitting.axis": {"Axis": Axis},
    "fitting.curve": {"Curve": Curve},
    "fitting.estimator": {"MonotoneSpline": MonotoneSpline},
    "fitting.many": {"Curves": Curves, "fit_many": fit_many},
    "fitting.observations": {"Observations": Observations},
    "fitting.options": {"Options": Options},
    "fitting.procedure": {"Fit": SimpleNamespace},
    "fitting.selection": {"Selection": Selection, "Path": SimpleNamespace},
    "fitting.state": {"State": _State},
    "fitting.theory": {"mse_threshold": mse_threshold, "tie_matrix": tie_matrix},
    "solvers.problem": {"Problem": SimpleNamespace, "Solution": SimpleNamespace},
    "solvers.sample": {"Sample": SimpleNamespace},
    "solvers.system": {"System": SimpleNamespace, "Coordinates": _Coordinates},
}
for _name, _contents in _OLD_HOMES.items():
    sys.modules[f"mcsgen.{_name}"] = _module = ModuleType(f"mcsgen.{_name}")
    vars(_module).update(_contents)

"""A trained network with the data that it serves, in the user's units."""

import warnings
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch

from mcsgen.arrays import Array, as_floats
from mcsgen.curves.observations import Observations
from mcsgen.files import PathLike
from mcsgen.generators import storage
from mcsgen.generators.band import TOLERATED_ERROR, checked_band
from mcsgen.generators.binding import Binding
from mcsgen.generators.devices import check_device, without_autocast
from mcsgen.generators.module import BoundModule, export_onnx
from mcsgen.generators.networks.base import Network
from mcsgen.generators.programme import Programme
from mcsgen.generators.universal_band import compiled_solver
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.result import Band
from mcsgen.solvers.compiled import blocks
from mcsgen.solvers.points import Points
from mcsgen.splines.conditions import DIRECTIONS

FAR = 2.5  # times the noise; a bootstrap replicate lies √2 times the noise from the data


class Generator:
    """Maps y and λ to a monotone spline in one pass. `load_generator` returns one."""

    def __init__(self, network: Network, binding: Binding | None, gives_bands: bool = True) -> None:
        self.network, self._binding, self.gives_bands = network, binding, gives_bands

    def bind(
        self,
        x: Any,
        y: Any,
        knots: Any = "auto",
        direction: str = "auto",
        sample_weight: Any = None,
        log_x: bool = False,
    ) -> "Generator":
        """A generator for these data, from the universal one, which stays as it is."""
        if not self.network.universal:
            raise ValueError(
                "This generator was trained for one data set and cannot be bound to another. "
                "Use load_generator('universal').bind(x, y), or train one with data=table."
            )
        data = Observations.checked(x, y, sample_weight, log_x)
        return Generator(self.network, Binding.of(data, knots, direction).widened())

    @property
    def universal(self) -> bool:
        """Whether `bind` can give it any data."""
        return self.network.universal

    def serves(self, x: Any, y: Any, sample_weight: Any = None, log_x: bool = False) -> bool:
        """Whether these are the data that it was trained on or bound to."""
        ours, theirs = self.binding.data, Observations.checked(x, y, sample_weight, log_x)
        pairs = (ours.x, theirs.x), (ours.y, theirs.y), (ours.weights, theirs.weights)
        return all(a.shape == b.shape and np.allclose(a, b, 1e-9, 0) for a, b in pairs)

    @property
    def binding(self) -> Binding:
        """The data, knots, direction and range of λ."""
        if self._binding is None:
            raise ValueError("The universal generator has no data yet; call .bind(x, y) first.")
        return self._binding

    @property
    def x(self) -> Array:
        """The x of the data, in their own order."""
        return self.binding.data.axis.decode(self.binding.data.x)

    @property
    def y(self) -> Array:
        """The y of the data."""
        return self.binding.data.y.copy()

    @property
    def knots(self) -> Array:
        """The knots, ends included."""
        return self.binding.data.axis.decode(self.binding.knots)

    @property
    def direction(self) -> str | None:
        """Whether the curves are "increasing" or "decreasing"."""
        return DIRECTIONS[self.binding.sign]

    @property
    def lam_range(self) -> tuple[float, float]:
        """The least and the greatest λ that it accepts."""
        return self.binding.lam_range

    @property
    def selected_lam(self) -> float:
        """The λ that `MonotoneSpline` would choose, or the nearest within `lam_range`."""
        return self.binding.selected_lam

    def to(self, device: str | torch.device) -> Self:
        """Run the network on `device` from now on. Inputs and results stay NumPy arrays."""
        check_device(torch.device(device), self.network.precision)
        self.network.to(device)
        return self

    def solve(self, lams: Array, rhs: Array, y: Array | None) -> Array:
        """Standardised coefficients (G, R, J) for G values of λ and R responses each."""
        sign, network = self.binding.sign, self.network
        device = next(network.parameters(), torch.empty(0)).device
        ladder = self.binding.ladder(network, device)

        def tensor(values: Array) -> torch.Tensor:
            return torch.tensor(values, dtype=network.precision, device=device)

        programme = Programme(
            tensor(lams[:, None, None]), tensor(sign * rhs), ladder,
            None if y is None else tensor(sign * y),
        )  # fmt: skip
        with torch.inference_mode(), without_autocast(device):
            return self._sorted(self.network.unsorted(programme).cpu().numpy())

    def _sorted(self, unsorted: Array) -> Array:
        if not np.isfinite(unsorted).all():
            raise ValueError(
                "The network's output is not finite: y is too far from what it was trained on. "
                "Fit exactly with MonotoneSpline."
            )
        # NumPy's sort is many times faster than torch's.
        return self.binding.sign * np.sort(unsorted).astype(np.float64, copy=False)

    @cached_property
    def _noise(self) -> float:
        equations = self.binding.equations
        return float(np.sqrt(self.binding.solver(self.lam_range[1]).fit(equations).rss))

    def _checked_y(self, y: Any) -> Array:
        data = self.binding.data
        if y is None:
            return data.y
        responses = as_floats("y", y)
        if responses.ndim not in (1, 2) or responses.shape[-1] != len(data.y):
            raise ValueError(
                f"y has shape {responses.shape}, but this generator's data have length "
                f"{len(data.y)}; give ({len(data.y)},) or (m, {len(data.y)}), ordered as gen.x."
            )
        if not self.network.universal:
            shifts = (responses - data.y) / data.standardisation[1]
            far = np.sqrt(shifts**2 @ data.weights) > FAR * self._noise * self.gives_bands + 1e-6
            if far.any():
                warnings.warn(
                    f"{far.sum()} response(s) lie far from the data that this generator was "
                    "trained on, so their curves may be wrong. Use fit_many, or "
                    "load_generator('universal').bind(x, y).",
                    stacklevel=3,
                )
        return responses

    def coefficients(self, lam: Any, y: Any = None) -> Array:
        """The B-spline coefficients: (J,), or (m, J) for m responses, m values of λ, or m pairs."""
        data, equations = self.binding.data, self.binding.equations
        lams, responses = self.binding.checked_lam(lam), self._checked_y(y)
        try:
            shape = np.broadcast_shapes(lams.shape, responses.shape[:-1])
        except ValueError:
            raise ValueError(
                f"lam has {len(lams)} values and y has {len(responses)} rows; give one λ, or one "
                "for each row."
            ) from None
        rows = np.broadcast_to(responses, (*(shape or (1,)), equations.n))
        out = np.empty((len(rows), equations.basis.n_basis))
        for part in blocks(len(rows), min(1000, (1 << 22) // equations.n)):
            centre, scale = data.standardisation
            if self.network.universal:  # it owes nothing to the units of the bound y
                centre = rows[part].mean(axis=1, keepdims=True)
                scale = np.ptp(rows[part], axis=1, keepdims=True) + 1e-300
            standardised = (rows[part] - centre) / scale
            axis = int(lams.size > 1)  # one λ for all the rows, or one each
            found = self.solve(
                lams[part] if axis else lams.reshape(1),
                np.expand_dims(equations.project(standardised), axis),
                np.expand_dims(standardised, axis) if self.network.reads_y else None,
            )
            out[part] = centre + scale * found.squeeze(axis)
        return out if shape else out[0]

    def predict(self, lam: Any, y: Any = None, x: Any = None) -> Array:
        """The network's curve at x, by default `self.x`, with a row for each row of y or each λ."""
        coefficients = self.coefficients(lam, y)
        points = Points.at(self.binding.equations.basis, self.binding.encode(x))
        values = points.values(np.atleast_2d(coefficients)).T
        values = values if coefficients.ndim == 2 else values[0]
        return values if x is None or np.ndim(x) else values.T[0]

    def confidence_band(
        self,
        lam: float,
        x: Any = None,
        level: float = 0.95,
        n_boot: int = 2000,
        random_state: Any = None,
    ) -> Band:
        """The paper's parametric percentile band, with the network in place of every refit.

        It draws what `MonotoneSpline.confidence_band` draws for the same `random_state`, checks a
        few of its replicates, and warns if their error matters.
        """
        if not self.gives_bands:
            raise ValueError(
                "This generator was trained for point estimates only. For bands, train the second "
                "stage: stages=[bootstrap] init_from=THIS_FILE, or BootstrapGenerator.from_point."
            )
        checked = self.binding.checked_lam(lam)
        if checked.ndim:
            raise ValueError(f"lam has {checked.size} values, but a band takes one.")
        request = BandRequest(level, n_boot, random_state=random_state)
        band, error = self.band_and_error(float(checked), x, request)
        if error > TOLERATED_ERROR:
            warnings.warn(
                f"At lam={float(checked):.3g} the generator's replicates miss the optimum by "
                f"about {error:.0%} of the band's half-width, so this band is unreliable. "
                "MonotoneSpline(lam=lam).fit(x, y).confidence_band() is exact.",
                stacklevel=2,
            )
        return band

    def band_and_error(self, lam: float, x: Any, request: BandRequest) -> tuple[Band, float]:
        """The band, and the error of a few replicates as a share of its half-width."""
        compiled = compiled_solver(self.network, self.binding, lam)

        def solve(rhs: Array, y: Array | None) -> Array:
            if compiled:
                return self._sorted(compiled(rhs))
            return np.asarray(
                self.solve(np.array([lam]), rhs[None], None if y is None else y[None])[0]
            )

        return checked_band(self.binding, solve, self.network.reads_y, lam, x, request)

    def save(self, path: PathLike) -> None:
        """Write the file that `load_generator` opens. Unless universal, it holds the data."""
        storage.write(storage.pack(self.network, self._binding, self.gives_bands), path)

    def as_module(self) -> BoundModule:
        """A differentiable copy, from tensors y and λ to coefficients, with its weights frozen.

        It checks the range of λ only on the CPU. It keeps its own precision under `torch.autocast`,
        and refuses `.half()`.
        """
        return BoundModule(self.network, self.binding)

    def export_onnx(self, path: PathLike) -> None:
        """Write the map from y (batch, n) and lam (batch,) to coefficients (batch, J) as ONNX.

        The inputs are float32. The metadata hold `lam_range`, which the model does not check, and
        the `knots`, on the scale that `x_axis` names: log₁₀ x under `log_x`, or days for dates. The
        universal generator takes a minute or two to export.
        """
        export_onnx(self.as_module(), self.y, self.selected_lam, path)

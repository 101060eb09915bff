"""A generator as a differentiable torch module, and that module as ONNX."""

import json
import logging
import warnings
from copy import deepcopy
from dataclasses import asdict
from importlib.util import find_spec
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mcsgen.arrays import Array
from mcsgen.files import PathLike, atomic_path
from mcsgen.generators.binding import Binding
from mcsgen.generators.devices import HALF_PRECISION, without_autocast
from mcsgen.generators.networks.base import Network
from mcsgen.generators.programme import Ladder, Programme

ONNX_FORMAT_VERSION = 1


class BoundModule(nn.Module):
    """From y and λ, in the user's units, to coefficients. It holds the dense (n, J) basis."""

    weighted_basis: Tensor
    tilt: Tensor

    def __init__(self, network: Network, binding: Binding) -> None:
        super().__init__()
        self.network = deepcopy(network).cpu().requires_grad_(False).eval()
        self.binding = binding
        equations = binding.equations
        weighted = equations.basis.matrix(equations.x).toarray() * equations.weights[:, None]
        self.register_buffer("weighted_basis", torch.tensor(weighted, dtype=network.precision))
        # A constant y sits on every kink at once, where gradients mean nothing. This moves it off.
        tilt = 1e-10 * (equations.x - equations.x.min()) / equations.basis.span @ weighted
        self.register_buffer("tilt", torch.tensor(tilt, dtype=network.precision))
        for name, part in binding.ladder(network)._asdict().items():
            self.register_buffer(name, part.clone())

    def forward(self, y: Tensor, lam: Tensor | float) -> Tensor:
        """(J,) for y (n,), or (m, J) for y (m, n). λ is one number, or one for each row."""
        like = self.weighted_basis
        if like.dtype.itemsize < 4:
            raise ValueError(
                f"This module was converted to {like.dtype}, which has {HALF_PRECISION}. Keep it "
                "as as_module() gave it, and use torch.autocast for the rest of the model."
            )
        if y.ndim not in (1, 2) or y.shape[-1] != len(like):
            raise ValueError(
                f"y has shape {tuple(y.shape)}; its rows must have length {len(like)}."
            )
        lam = torch.as_tensor(lam, dtype=like.dtype, device=like.device)
        if lam.device.type == "cpu" and not torch.compiler.is_compiling():
            self.binding.checked_lam(lam.detach().numpy())  # on a GPU it would stall the queue
        with without_autocast(like.device):
            return self._coefficients(y if y.dtype == torch.float64 else y.float(), lam)

    def _coefficients(self, y: Tensor, lam: Tensor) -> Tensor:
        like, binding = self.weighted_basis, self.binding
        centre: Tensor | float
        centre, scale = binding.data.standardisation
        rows = y.reshape(-1, len(like))
        if self.network.universal:
            centre = rows.mean(-1, keepdim=True)
        rising = ((rows - centre) / (binding.sign * scale)).to(like.dtype).unsqueeze(lam.ndim)
        ladder = Ladder(*(self.get_buffer(name) for name in Ladder._fields))
        rhs = rising @ like + self.tilt
        found = self.network(Programme(lam.reshape(-1, 1, 1), rhs, ladder, rising))
        coefficients = centre + binding.sign * scale * found.flatten(0, 1).to(y.dtype)
        return coefficients if y.ndim == 2 or lam.ndim else coefficients[0]

    def basis(self, x: Any = None, dtype: torch.dtype = torch.float32) -> Tensor:
        """(len(x), J): the curves at x, by default the data's, are `coefficients @ basis.T`."""
        matrix = self.binding.equations.basis.matrix(self.binding.encode(x)).toarray()
        return torch.from_numpy(matrix).to(self.weighted_basis.device, dtype)


def export_onnx(module: BoundModule, y: Array, lam: float, path: PathLike) -> None:
    """Write `module` with a dynamic batch. Its metadata give the knots and the range of λ."""
    if find_spec("onnx") is None or find_spec("onnxscript") is None:
        raise ValueError("ONNX export needs the onnx extra: pip install '.[onnx]' in a clone.")
    example = torch.tensor(np.tile(y, (3, 1)), dtype=torch.float32), torch.full((3,), lam)
    batch = {0: torch.export.Dim.DYNAMIC}
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)  # it lists torchvision's absent parts
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        program = torch.onnx.export(
            module.eval(), example, input_names=["y", "lam"], output_names=["coefficients"],
            dynamic_shapes=(batch, batch), dynamo=True, verbose=False,
            optimize=False,  # runtimes do that themselves, and far faster
        )  # fmt: skip
    assert program is not None
    for node in program.model.graph:
        node.metadata_props.clear()  # stack traces, with the exporting machine's paths
    program.model.metadata_props.update(
        format="mcsgen-onnx",
        format_version=str(ONNX_FORMAT_VERSION),
        knots=str(module.binding.knots.tolist()),
        x_axis=json.dumps(asdict(module.binding.data.axis)),  # the scale that the knots are on
        lam_range=str(list(module.binding.lam_range)),
    )
    with atomic_path(path) as scratch:
        program.save(scratch, external_data=False)

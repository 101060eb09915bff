"""`MonotoneLayer`: the exact fit as a torch module, with exact gradients."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from mcsgen.arrays import Array, as_column, check_choice
from mcsgen.bootstrap.lam import MAX_LAM
from mcsgen.curves.observations import Observations
from mcsgen.solvers.gradients import DifferentiableFits, SharedRows
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.conditions import SIGNS


def _array(tensor: Tensor) -> Array:
    return np.array(tensor.detach().cpu().double().numpy(), order="C")


def _check_values(y: Array, lams: Array, weights: Array, x: Array) -> None:
    if not np.isfinite(y).all():
        raise ValueError(
            "y has NaN or inf. For a missing value, put any number with a weight of 0."
        )
    if not (usable := (lams > 0) & (lams <= MAX_LAM)).all():
        raise ValueError(
            f"lam={lams[~usable][0]:g} must be above 0 and at most {MAX_LAM:g}. To learn it, pass "
            "the exp of a parameter."
        )
    if not ((weights >= 0) & (weights < np.inf)).all():
        raise ValueError("weights must be finite and not negative. To learn them, use exp.")
    least, most = (np.where(weights > 0, way * x, np.inf).min(1) for way in (1, -1))
    if not (least < -most).all():
        raise ValueError("Each response needs a positive weight at two distinct x or more.")


class _ExactFit(torch.autograd.Function):
    """Solves on the CPU in double precision. Tensors on the meta device have only shapes."""

    @staticmethod
    def forward(ctx: Any, y: Tensor, lam: Tensor, weights: Tensor, shared: SharedRows) -> Tensor:
        ctx.inputs, ctx.fits = (
            [(one.shape, one.dtype, one.device) for one in (y, lam, weights)],
            None,
        )
        if y.is_meta or not len(y):
            return y.new_empty(len(y), shared.basis.n_basis)
        arrays = _array(y), _array(lam), _array(weights)
        _check_values(*arrays, shared.x)
        ctx.fits = DifferentiableFits(shared, *arrays)
        return torch.tensor(ctx.fits.coefficients, dtype=y.dtype, device=y.device)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, outer: Tensor) -> tuple[Tensor | None, ...]:
        if ctx.fits is None:
            return *(torch.zeros(s, dtype=t, device=d) for s, t, d in ctx.inputs), None
        pairs = zip(ctx.fits.gradients(_array(outer)), ctx.inputs, strict=True)
        return *(torch.from_numpy(g).sum_to_size(s).to(t).to(d) for g, (s, t, d) in pairs), None


class MonotoneLayer(nn.Module):
    """From responses at fixed x to the coefficients of their exact monotone fits.

    It solves the programme of `MonotoneSpline(lam)`, and has exact gradients in y, λ and the
    weights. It has no parameters.

    Parameters
    ----------
    x
        (n,): numbers, dates or durations, in any order.
    knots
        "auto", a count or positions, as for `MonotoneSpline`.
    direction
        "increasing", "decreasing", or None for the unconstrained spline.
    log_x
        Fit against log₁₀ x.
    """

    def __init__(
        self, x: Any, knots: Any = "auto", direction: str | None = "increasing", log_x: bool = False
    ) -> None:
        super().__init__()
        check_choice("direction", direction, ("increasing", "decreasing", None))
        if isinstance(knots, str):
            check_choice("knots", knots, ("auto",))
        x, knots = (_array(one) if isinstance(one, Tensor) else one for one in (x, knots))
        data = Observations.checked(x, np.zeros(np.shape(x)[:1]), log=log_x)
        self._axis = data.axis
        self._shared = SharedRows(SplineBasis(data.knots(knots)), data.x, SIGNS[direction])
        self.knots = data.axis.decode(self._shared.basis.knots)
        self.register_buffer("place", torch.empty(0), persistent=False)  # it follows `to`

    def forward(self, y: Tensor, lam: Tensor | float, weights: Tensor | None = None) -> Tensor:
        """(..., J) for y (..., n), λ (...) and weights (..., n), which broadcast together.

        The result has the type and the device of y.

        λ is positive, and a weight of 0 leaves a row out.
        """
        n, y = len(self._shared.x), torch.as_tensor(y)
        y = y if y.is_floating_point() else y.to(torch.get_default_dtype())
        lam, weights = (
            one if isinstance(one, Tensor) else torch.tensor(np.asarray(one, float))
            for one in (lam, np.ones(n) if weights is None else weights)
        )
        for name, rows in (("y", y), ("weights", weights)):
            if rows.shape[-1:] != (n,):
                raise ValueError(
                    f"{name} has shape {tuple(rows.shape)}; its last size must be {n}."
                )
        try:
            batch = np.broadcast_shapes(y.shape[:-1], lam.shape, weights.shape[:-1])
        except ValueError:
            raise ValueError(
                f"y {tuple(y.shape)}, lam {tuple(lam.shape)} and weights {tuple(weights.shape)} do "
                "not broadcast. lam has one value for each response, and no axis for the rows."
            ) from None
        weights = weights if weights.numel() == n else weights.expand(*batch, n)
        found = _ExactFit.apply(
            y.expand(*batch, n).reshape(-1, n), lam.expand(batch).reshape(-1),
            weights.reshape(-1, n), self._shared,
        )  # fmt: skip
        return found.reshape(*batch, self._shared.basis.n_basis)

    def basis(self, x: Any = None, dtype: torch.dtype = torch.float32) -> Tensor:
        """(len(x), J): the curves at x, by default the layer's own, are `coefficients @ basis.T`.

        Beyond the knots they go on straight. It is on the device that the layer was moved to.
        """
        matrix = self._shared.matrix
        if x is not None:
            points = as_column("x", self._axis.encode(_array(x) if isinstance(x, Tensor) else x))
            matrix = self._shared.basis.matrix(points)
        return torch.from_numpy(matrix.toarray()).to(dtype).to(self.get_buffer("place").device)

"""Many responses on one shared x."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_column, as_floats, check_choice
from mcsgen.bootstrap.lam import LamRule
from mcsgen.bootstrap.selection import Path
from mcsgen.curves.axis import Axis
from mcsgen.curves.direction import better_sign, explained
from mcsgen.curves.observations import Observations, checked_weights
from mcsgen.solvers import active_set, banded
from mcsgen.solvers.compiled import blocks, map_blocks
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import require_solved
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.points import Points
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.conditions import DIRECTIONS, SIGNS


@dataclass(frozen=True, eq=False)
class Curves:
    """m fitted curves on shared knots."""

    coef: Array  # (m, J)
    lam: Array  # (m,)
    _signs: Array = field(repr=False)
    _basis: SplineBasis = field(repr=False)
    _axis: Axis = field(repr=False)

    @property
    def knots(self) -> Array:
        """The knots, ends included."""
        return self._axis.decode(self._basis.knots)

    @property
    def direction(self) -> list[str | None]:
        """The direction of each curve."""
        return [DIRECTIONS[sign] for sign in self._signs]

    def predict(self, x: Any) -> Array:
        """(m, len(x)): every curve at x, continued as a line beyond the knots."""
        return Points.at(self._basis, as_column("x", self._axis.encode(x))).values(self.coef).T


def _lams(lam: Any, equations: NormalEquations, responses: Array) -> Array:
    """A λ for each response."""
    if np.ndim(lam) > 0:
        lams = as_floats("lam", lam)
        if lams.shape != (len(responses),) or (lams < 0).any():
            raise ValueError(
                f"lam has shape {lams.shape}; give {len(responses)} numbers from 0 up."
            )
        return lams.copy()
    rule = LamRule.of(lam)
    if rule.given is not None:
        return np.full(len(responses), rule.given)

    def choose(y: Array) -> float:
        rows = Observations(Axis(), equations.x, y, equations.weights)
        one = NormalEquations(equations.basis, equations.x, rows.standardise(y), equations.weights)
        return rule.choose(Path(one))[0]

    rows = list(as_floats("Y", responses))
    return np.array(list(map_blocks(choose, rows, "Choosing lambda", threaded=False)), dtype=float)


def fit_many(
    x: Any,
    Y: Any,  # noqa: N803
    lam: Any = "auto",
    knots: Any = "auto",
    direction: str | None = "auto",
    sample_weight: Any = None,
) -> Curves:
    """Fit each row of Y (m, n) to x by the paper's programme, far faster than one at a time.

    The rows are weighted only as given, no knots are added, and there are no findings.
    `lam` is a number, one number a row, or a criterion; a criterion and `direction="auto"` choose
    for each row. With lam=0, give `knots`. The weights (n,) are shared.
    """
    check_choice("direction", direction, ("auto", *SIGNS))
    if isinstance(knots, str) and np.ndim(lam) == 0 and LamRule.of(lam).unpenalised:
        raise ValueError("With lam=0 the curves need shared knots; give a count, such as knots=8.")
    responses = np.asarray(Y)
    if responses.dtype != np.float64 or np.ma.is_masked(Y):
        responses = as_floats("Y", Y)
    n = np.size(x)
    if responses.ndim != 2 or responses.shape[1] != n:
        raise ValueError(
            f"Y has shape {responses.shape}; it must be (m, {n}), a row for each curve and a "
            "column for each x."
        )
    data = Observations.checked(x, np.zeros(n), sample_weight)
    if len(data.x) < n:
        responses = responses[:, checked_weights(sample_weight, n) > 0]
    equations = data.equations(data.knots(knots))
    hessian, lams = Hessian(equations.basis, equations.gram, 0.0), _lams(lam, equations, responses)
    coef = np.empty((len(responses), equations.basis.n_basis))
    signs = np.full(len(responses), 0 if direction == "auto" else SIGNS[direction])
    mass = equations.project(np.ones((1, equations.n)))[0]

    def solve(rows: slice) -> None:
        origins = responses[rows, 0]
        rhs = equations.project(responses[rows], origins)
        means, scales = banded.standardise(rhs, mass)
        if not np.isfinite(scales).all():
            as_floats("Y", responses)  # counts the culprits
        sign = int(signs[0])
        if direction == "auto":  # a decreasing fit is the increasing one of −y
            sign, signs[rows] = 1, better_sign(explained(hessian, rhs, lams[rows]))
            rhs *= signs[rows, None]
            scales *= signs[rows]
        solved = require_solved(active_set.solve(hessian, sign, rhs, lams[rows]))
        np.multiply(solved, scales[:, None], out=coef[rows])
        coef[rows] += (origins + means)[:, None]

    threaded = max(coef.size, responses.size // 8) >= active_set.THREADED_FROM
    for _ in map_blocks(solve, blocks(len(responses), 500), "Fitting", threaded):
        pass
    flat = coef[:, 0] == coef[:, -1]
    if direction in ("increasing", "decreasing") and np.ptp(responses[flat], axis=1).any():
        warnings.warn(
            f"{flat.sum()} of {len(flat)} fits are flat: their data run against "
            f"direction={direction!r}. Use direction='auto' to choose for each.",
            stacklevel=2,
        )
    return Curves(coef, lams, signs, equations.basis, data.axis)

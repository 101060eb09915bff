"""The methods of the paper's comparison. Each takes sorted x and y and returns fitted values.

LOESS, isotonic regression and pyGAM are libraries. The originals of QS, MQS, MonoPoly, MONMLP,
cpsplines and SLSE need R, C++ or a MOSEK licence, so these are our implementations of their
definitions.

SS and MSS are smoothing splines at the GCV λ, and an M stands for monotone. SI and IS are LOESS and
isotonic regression in either order. Folds alternate along x.
"""

import contextlib
import io
from collections.abc import Callable
from functools import partial

import daqp
import numpy as np
from numpy.polynomial import legendre
from pygam import LinearGAM, s
from scipy.interpolate import BSpline
from scipy.optimize import isotonic_regression, linprog, minimize
from skmisc.loess import loess as skmisc_loess

from mcsgen import MonotoneSpline, PosteriorSpline
from mcsgen.arrays import Array


def ours(x: Array, y: Array, **options: object) -> Array:
    """A fit by this package; with a `lam`, one of the paper's methods, which weight no row."""
    paper = {"noise": "constant"} if "lam" in options else {}
    return MonotoneSpline(**{"direction": "increasing"} | paper | options).fit(x, y).predict(x)


def cubic_spline(x: Array, y: Array, direction: str | None) -> Array:
    """CS and MCS, both on the knots that 2-fold CV chooses for CS."""
    knots = (
        MonotoneSpline(lam=0, knots="cv", cv_folds=2, direction=None, noise="constant")
        .fit(x, y)
        .knots_
    )
    return ours(x, y, lam=0, knots=knots, direction=direction)


def loess(x: Array, y: Array) -> Array:
    """Local quadratics with R's default span of 0.75."""
    model = skmisc_loess(x, y, surface="direct")
    model.fit()
    return np.array(model.outputs.fitted_values)


def isotonic(x: Array, y: Array) -> Array:
    """Pooled adjacent violators."""
    return isotonic_regression(y).x


def quadratic_spline(x: Array, y: Array, monotone: bool) -> Array:
    """He and Shi's least absolute deviations, with up to 20 quantile knots chosen by SIC."""
    n, scored = len(x), []
    for count in (2, 3, 4, 5, 6, 8, 10, 13, 16, 20):
        knots = np.pad(np.quantile(x, np.linspace(0, 1, count)), 2, mode="edge")
        # In terms of its increments, a quadratic spline rises exactly if they are all positive.
        basis = BSpline.design_matrix(x, knots, 2).toarray()[:, ::-1].cumsum(axis=1)[:, ::-1]
        size = basis.shape[1]
        bounds = (
            [(None, None)] + [(0 if monotone else None, None)] * (size - 1) + [(0, None)] * 2 * n
        )
        found = linprog(
            np.repeat([0, 1], [size, 2 * n]),
            A_eq=np.hstack((basis, np.eye(n), -np.eye(n))),
            b_eq=y,
            bounds=bounds,
        )
        used = 1 + np.count_nonzero(found.x[1:size])
        scored.append((np.log(found.fun / n) + used * np.log(n) / (2 * n), basis @ found.x[:size]))
    return min(scored, key=lambda pair: pair[0])[1]


def _rising_fit(basis: Array, slopes: Array, y: Array, penalty: Array | float = 0.0) -> Array:
    """Penalised least squares with the slope held positive at the rows of `slopes`."""
    rows = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
    upper, lower = np.full(len(rows), 1e30), np.zeros(len(rows))
    coefficients, _, status, _ = daqp.solve(
        basis.T @ basis + penalty, -basis.T @ y, rows, upper, lower
    )
    if status < 1:
        raise RuntimeError(f"DAQP ended with status {status}.")
    return basis @ coefficients


def monotone_polynomial(x: Array, y: Array) -> Array:
    """A polynomial that rises across the data, of odd degree up to 9 chosen by BIC."""
    u, grid, scored = 2 * (x - x[0]) / np.ptp(x) - 1, np.linspace(-1, 1, 200), []
    for degree in (1, 3, 5, 7, 9):
        slopes = legendre.legval(grid, legendre.legder(np.eye(degree + 1))).T
        fitted = _rising_fit(legendre.legvander(u, degree), slopes, y)
        scored.append(
            (len(x) * np.log(np.mean((y - fitted) ** 2)) + degree * np.log(len(x)), fitted)
        )
    return min(scored, key=lambda pair: pair[0])[1]


def monotone_mlp(x: Array, y: Array) -> Array:
    """Tanh layers of 32 and 2 with positive weights, fitted by 300 steps of L-BFGS."""
    u, target = ((x - x.mean()) / x.std())[:, None], (y - y.mean()) / y.std()

    def forward(theta: Array) -> tuple[Array, ...]:
        a, b, c, d, e, f = np.split(theta, [32, 64, 128, 130, 132])
        a, c, e = (np.exp(np.minimum(part, 10)) for part in (a, c.reshape(32, 2), e))
        first = np.tanh(u * a + b)
        second = np.tanh(first @ c + d)
        return second @ e + f, a, c, e, first, second

    def loss(theta: Array) -> tuple[float, Array]:
        fitted, a, c, e, first, second = forward(theta)
        error = fitted - target
        inner = np.outer(error, e) * (1 - second**2)
        outer = inner @ c.T * (1 - first**2)
        parts = (
            (outer * u).sum(0) * a,
            outer.sum(0),
            (first.T @ inner * c).ravel(),
            inner.sum(0),
            error @ second * e,
        )
        return error @ error / 2, np.append(np.concatenate(parts), error.sum())

    start = np.random.default_rng(0).uniform(-0.5, 0.5, 133)
    start[32:64] *= 4  # spreads the units over the data
    start[64:128] -= 3  # keeps the second layer off its flat ends
    found = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300})
    return y.mean() + y.std() * forward(found.x)[0]


def constrained_p_spline(x: Array, y: Array) -> Array:
    """Cubic P-spline on 30 even intervals, with the unconstrained GCV penalty, held rising."""
    u = (x - x[0]) / np.ptp(x)
    spline = BSpline(np.arange(-3, 34) / 30, np.eye(33), 3)
    basis, second = spline(u), np.diff(np.eye(33), 2, axis=0)

    def gcv(lam: float) -> float:
        hat = basis @ np.linalg.solve(basis.T @ basis + lam * second.T @ second, basis.T)
        return float(np.sum((y - hat @ y) ** 2) / (len(x) - np.trace(hat)) ** 2)

    lam = min(np.geomspace(1e-4, 1e5, 46), key=gcv)
    return _rising_fit(basis, spline(np.linspace(0, 1, 301), 1), y, lam * second.T @ second)


def _smoothed_isotonic(x: Array, y: Array, at: Array, bandwidth: float) -> Array:
    """The isotonic step function under a triweight kernel, local linear at the ends."""
    grid = np.linspace(min(x[0], at[0]), max(x[-1], at[-1]), 200)
    steps = isotonic(x, y)[np.searchsorted((x[1:] + x[:-1]) / 2, grid)]
    distance = (grid - at[:, None]) / bandwidth
    kernel = np.maximum(1 - distance**2, 0) ** 3
    first, second = ((kernel * distance**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - first * distance)
    return weights @ steps / weights.sum(axis=1)


def smoothed_least_squares(x: Array, y: Array) -> Array:
    """SLSE, with its bandwidth chosen by 5-fold CV."""
    folds = [np.arange(len(x)) % 5 == fold for fold in range(5)]

    def cv(bandwidth: float) -> float:
        return sum(
            np.sum((y[out] - _smoothed_isotonic(x[~out], y[~out], x[out], bandwidth)) ** 2)
            for out in folds
        )

    return _smoothed_isotonic(x, y, x, min(np.ptp(x) * np.geomspace(0.02, 1, 9), key=cv))


def pygam(x: Array, y: Array) -> Array:
    """pyGAM's monotone spline, with its own grid search."""
    with contextlib.redirect_stdout(io.StringIO()):  # it prints when it does not converge
        return (
            LinearGAM(s(0, constraints="monotonic_inc"))
            .gridsearch(x[:, None], y, progress=False)
            .predict(x)
        )


METHODS: dict[str, Callable[[Array, Array], Array]] = {
    "CS": partial(cubic_spline, direction=None),
    "MCS": partial(cubic_spline, direction="increasing"),
    "SS": partial(ours, lam="gcv", direction=None),
    "MSS": partial(ours, lam="gcv"),
    "QS": partial(quadratic_spline, monotone=False),
    "MQS": partial(quadratic_spline, monotone=True),
    "LOESS": loess,
    "isotonic": isotonic,
    "SI": lambda x, y: isotonic(x, loess(x, y)),
    "IS": lambda x, y: loess(x, isotonic(x, y)),
    "MonoPoly": monotone_polynomial,
    "MONMLP": monotone_mlp,
    "cpsplines": constrained_p_spline,
    "SLSE": smoothed_least_squares,
    "pyGAM": pygam,
    "default": ours,
    "adaptive": partial(ours, penalty="adaptive"),
    "posterior": lambda x, y: PosteriorSpline(direction="increasing").fit(x, y).predict(x),
}
REIMPLEMENTED = ("QS", "MQS", "MonoPoly", "MONMLP", "cpsplines", "SLSE")

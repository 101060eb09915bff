"""`Prior`: how often each kind of design, curve and noise comes up, and draws from it."""

import math
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression

from mcsgen.arrays import Array, check_choice, check_count, is_number
from mcsgen.simulation.ordinary import ordinary_places, ordinary_readings
from mcsgen.simulation.prior.curves import CURVES, Family
from mcsgen.simulation.prior.designs import DESIGNS, LEAST_DISTINCT
from mcsgen.simulation.prior.draws import log_uniform, one_of
from mcsgen.simulation.prior.errors import NOISE

Function = TypeVar("Function", bound=Callable[..., Array])
Shares = Mapping[Any, float]  # by name, or by a function of your own

CURVE_SHARES = {
    "flat": 2, "line": 10, "smooth": 14, "polynomial": 8, "sigmoid": 13, "dose_response": 1,
    "power": 10, "steep_ends": 5, "sigmoids": 8, "corners": 7, "jumps": 12, "wave": 6, "blend": 6,
}  # fmt: skip
DESIGN_SHARES = {
    "scattered": 40, "even": 14, "skewed": 14, "clustered": 4, "tied": 10, "geometric": 6,
    "dilution": 16,
}  # fmt: skip
NOISE_SHARES = {"normal": 61, "uneven": 19, "proportional": 7, "heavy": 11, "bounded": 2}
MOST_ROWS = 20_000
USUAL_ROWS = 20, 250  # most of the draws go here
PRECISE, USUAL_NOISE = (
    (0.001, 0.03),
    0.015,
)  # a fifth have noise in the first, and most above the last
ROUNDED = 0.04  # of the data sets
SIGNAL = 5  # the rise of a usual curve is at least so many standard errors of the mean
EXACT = "flat", "line", "jumps", "hiatus"
STRAYS = "power", "power", "smooth", "sigmoid", "steep_ends"
TRIES = 100


class Choice(Generic[Function]):
    """Draws one of some functions, by their shares."""

    def __init__(self, key: str, shares: Shares, known: Mapping[str, Function]) -> None:
        if not isinstance(shares, Mapping):
            raise ValueError(f"{key}={shares!r} must give a share to some of {', '.join(known)}.")
        for name, share in shares.items():
            if not callable(name):
                check_choice(f"a key of {key}", name, known)
            if not (is_number(share) and share >= 0):
                raise ValueError(f"{key}.{name}={share!r} must be a share of 0 or more.")
        self.functions: list[Function] = [known.get(name, name) for name in shares if shares[name]]
        self.edges = list(accumulate(share for share in shares.values() if share))
        if not self.functions:
            raise ValueError(f"Every share in {key} is 0; give one a positive share.")

    def __call__(self, rng: Generator) -> Function:
        return self.functions[bisect(self.edges, rng.random() * self.edges[-1])]


class RowLayout(NamedTuple):
    """Where the rows lie, in order from 0 to 1, and their known precisions."""

    u: Array
    weights: Array
    is_dilution: bool
    ordinary: int = 0  # 1 for random ordinary data, and −1 for their half turn


class PriorSample(NamedTuple):
    """Data sets on one design, each about a rising curve."""

    y: Array  # (sets, rows)
    truth: Array  # (sets, points)
    families: list[str]


def _span(key: str, pair: Sequence[float]) -> tuple[float, float]:
    if not (np.shape(pair) == (2,) and all(map(is_number, pair)) and 0 < pair[0] <= pair[1]):
        raise ValueError(f"{key}={pair!r} must be [least, most], both positive.")
    return pair[0], pair[1]


def _share(key: str, value: float) -> float:
    if not (is_number(value) and 0 <= value <= 1):
        raise ValueError(f"{key}={value!r} must be a share from 0 to 1.")
    return value


def _mostly_within(
    rng: Generator, whole: tuple[float, float], usual: tuple[float, float], share: float
) -> float:
    low, high = max(whole[0], usual[0]), min(whole[1], usual[1])
    return log_uniform(rng, *((low, high) if low < high and rng.random() < share else whole))


class Prior:
    """What data sets may look like.

    Parameters
    ----------
    curves, designs, noise : the share of each kind, by its name or as a function of your own.
    rows : the least and most rows.
    noise_range : the least and most standard deviation of the noise, over the curve's rise.
    weighted : the share of designs whose rows have known, unequal precisions.
    dose_response : the share of curves on dilution series that are Hill's, whatever `curves`
        says. By default 0.9, or none if you give `curves`.
    turning : the share of data sets whose mean is not monotone. Their truth is its isotonic fit.
    inexact : the share of curves, lines and staircases aside, that stray from their formula by
        about as much as the noise, as real ones do.
    ordinary : the share of designs that carry random ordinary data, such as counts and floored
        readings, whatever the other arguments say.
    """

    def __init__(
        self,
        curves: Shares = CURVE_SHARES,
        designs: Shares = DESIGN_SHARES,
        noise: Shares = NOISE_SHARES,
        rows: Sequence[int] = (4, 3000),
        noise_range: Sequence[float] = (1e-5, 5.0),
        weighted: float = 0.12,
        dose_response: float | None = None,
        turning: float = 0.03,
        inexact: float = 0.45,
        ordinary: float | None = None,
    ) -> None:
        self._curve = Choice("curves", curves, CURVES)
        self._design = Choice("designs", designs, DESIGNS)
        self._noise = Choice("noise", noise, NOISE)
        least, most = (
            check_count("rows", n, LEAST_DISTINCT, MOST_ROWS) for n in _span("rows", rows)
        )
        self.rows, self.noise_range = (least, most), _span("noise_range", noise_range)
        self.weighted = _share("weighted", weighted)
        if dose_response is None:
            dose_response = 0.9 if curves is CURVE_SHARES else 0
        self.dose_response = _share("dose_response", dose_response)
        self.turning = _share("turning", turning)
        self.inexact = _share("inexact", inexact)
        self.ordinary = _share("ordinary", ordinary or 0)

    def design(self, rng: Generator) -> RowLayout:
        """One design, with at least four distinct x."""
        if self.ordinary and rng.random() < self.ordinary:
            u, way = ordinary_places(rng), one_of(rng, (1, -1))
            return RowLayout(u if way > 0 else 1 - u[::-1], np.ones(len(u)), False, way)
        for _ in range(TRIES):
            kind = self._design(rng)
            n = int(_mostly_within(rng, (self.rows[0], self.rows[1] + 1), USUAL_ROWS, 0.6))
            x = np.sort(_checked(kind, kind(rng, n)))
            if len(np.unique(x)) >= LEAST_DISTINCT:
                u = (x - x[0]) / (x[-1] - x[0])
                u = u if rng.random() < 0.5 else 1 - u[::-1]
                return RowLayout(u, self._weights(rng, u), kind is DESIGNS["dilution"])
        raise ValueError(f"The designs must give at least {LEAST_DISTINCT} distinct x.")

    def _weights(self, rng: Generator, u: Array) -> Array:
        if rng.random() >= self.weighted:
            return np.ones(len(u))
        away = u if np.median(u) < 0.5 else 1 - u  # from the crowded end, as for weights of 1/x²
        logs = one_of(rng, (
            lambda: log_uniform(rng, 0.3, 2.5) * rng.standard_normal(len(u)),
            lambda: rng.uniform(-7, 7) * u,
            lambda: one_of(rng, (-1, -2)) * np.log(u + log_uniform(rng, 0.005, 0.3)),
            lambda: -2 * np.log(away + max(away[away > 0].min(), 1e-4) * log_uniform(rng, 0.3, 3)),
        ))()  # fmt: skip
        return np.exp(logs) * np.exp(-logs / 2).mean() ** 2  # the rows' mean deviation is 1

    def _heights(self, rng: Generator, family: Family, u: Array) -> Array:
        """A curve at u, which rises by 1 or is flat."""
        turned = rng.random() < 0.5
        values = _checked(family, family(rng, 1 - u[::-1] if turned else u), len(u))
        values = -values[::-1] if turned else values
        rise = values[-1] - values[0]
        if np.diff(values).min() < -1e-9 * abs(rise) - 1e-14 * np.abs(values).max():
            raise ValueError(f"The curve {_name(family)} falls somewhere. It must only rise.")
        return (values - values[0]) / rise if rise > 0 else np.zeros(len(u))

    def _noise_size(self, rng: Generator, design: RowLayout) -> float:
        most = 0.15 if design.is_dilution else math.sqrt(len(design.u)) / SIGNAL
        usual = PRECISE if rng.random() < 0.2 else (USUAL_NOISE, most)
        return _mostly_within(rng, self.noise_range, usual, 0.88)

    def sample(self, rng: Generator, design: RowLayout, points: Array, sets: int) -> PriorSample:
        """Data sets on `design`, with the true curves at `points`."""
        if design.ordinary:
            return _ordinary_sample(rng, design, points, sets)
        u, place = np.unique(np.concatenate((design.u, points)), return_inverse=True)
        rows, points = place[: len(design.u)], place[len(design.u) :]
        # Where x is crowded, curves often follow its logarithm.
        middle = float(np.clip(np.median(design.u), 1e-4, 1 - 1e-4))
        logged = np.clip(spread_out(u, middle), 0, 1) if abs(middle - 0.5) > 0.2 else u
        y, truth = np.empty((sets, len(rows))), np.empty((sets, len(points)))
        sizes, families = design.weights**-0.5, []
        mass = np.bincount(rows, design.weights, len(u)) + 1e-6
        for at in range(sets):
            hill = design.is_dilution and rng.random() < self.dose_response
            family = CURVES["dose_response"] if hill else self._curve(rng)
            families.append(_name(family))
            heights = self._heights(rng, family, logged if rng.random() < 0.5 else u)
            kind = self._noise(rng)
            errors = _checked(kind, kind(rng, design.u, heights[rows]), len(rows))
            size = self._noise_size(rng, design)
            if families[-1] not in EXACT and rng.random() < self.inexact:
                other = self._heights(rng, CURVES[one_of(rng, STRAYS)], u)
                share = min(size * log_uniform(rng, 0.7, 12), 0.35)
                heights = (1 - share) * heights + share * other
            mean = heights
            if rng.random() < self.turning:
                mean, families[-1] = _turned(rng, u, heights), "turning"
                heights = isotonic_regression(mean, weights=mass).x
            y[at], truth[at] = mean[rows] + size * sizes * errors, heights[points]
            if rng.random() < ROUNDED and (step := size * rng.uniform(0.5, 2)) < np.ptp(y[at]) / 2:
                y[at] -= (y[at] + step * rng.random()) % step - step / 2
        return PriorSample(y, truth, families)


def _ordinary_sample(rng: Generator, design: RowLayout, points: Array, sets: int) -> PriorSample:
    u, rows, found = np.append(design.u, points), len(design.u), list[Array]()
    while len(found) < sets:
        y, truth = ordinary_readings(rng, u if design.ordinary > 0 else 1 - u)
        if np.ptp(y[:rows]):
            found.append(design.ordinary * np.append(y[:rows], truth[rows:]))
    y, truth = np.split(np.array(found), [rows], axis=1)
    return PriorSample(y, truth, ["ordinary"] * sets)


def _turned(rng: Generator, u: Array, heights: Array) -> Array:
    """A curve with a hump or a dip, or less a rising one."""
    if rng.random() < 0.5:
        change = np.exp(-(((u - rng.random()) / log_uniform(rng, 0.03, 0.4)) ** 2))
        return heights + one_of(rng, (-1, 1)) * log_uniform(rng, 0.1, 2) * change
    change = CURVES[one_of(rng, ("smooth", "sigmoid", "power", "corners"))](rng, u)
    return heights - log_uniform(rng, 0.2, 3) * change / max(np.ptp(change), 1e-9)


def spread_out(u: Array, middle: float) -> Array:
    """log(u + c), or its mirror image, scaled so that 0, `middle` and 1 go to 0, ½ and 1."""
    if middle > 0.5:
        return 1 - spread_out(1 - u, 1 - middle)
    bend = (1 - 2 * middle) / middle**2
    return np.log1p(bend * u) / math.log1p(bend) if bend > 1e-9 else u


def _name(function: Callable[..., Array]) -> str:
    return getattr(function, "__name__", type(function).__name__)


def _checked(source: Callable[..., Array], values: Any, length: int | None = None) -> Array:
    array = np.asarray(values, dtype=float)
    if array.ndim != 1 or len(array) != (length or len(array)) or not np.isfinite(array).all():
        wanted = f"{length} finite numbers" if length else "a flat array of finite numbers"
        raise ValueError(
            f"{_name(source)} gave shape {array.shape} or a NaN; it must give {wanted}."
        )
    return array

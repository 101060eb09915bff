"""A screen's generator beside four baselines, on curves that it never saw.

With replicates, each method sees one and predicts the mean of the others. Without, it predicts
wells that were hidden from it. A baseline takes rising rows in order of x.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression, least_squares
from scipy.special import expit

from mcsgen.arrays import Array
from mcsgen.estimators.bare_spline import BareSpline
from mcsgen.generators.posterior.estimator import PosteriorSpline
from mcsgen.generators.posterior.screen import Screen
from mcsgen.generators.posterior.screen_design import PARTS, DoseMeans, ScreenDesign
from mcsgen.simulation.prior.designs import LEAST_DISTINCT
from mcsgen.training.records import Measures

TRIALS = {False: 250, True: 1200}  # the most, for validation and for the test
HIDDEN = 5  # one dose in so many


def default(x: Array, y: Array, at: Array) -> Array:
    """`MonotoneSpline`'s curve."""
    return BareSpline(direction="increasing").fit(x, y).predict(at)


def posterior(x: Array, y: Array, at: Array) -> Array:
    """The zoo's. With fewer doses than it reads, it too would give the default's."""
    if len(x) < LEAST_DISTINCT:
        return default(x, y, at)
    return PosteriorSpline(direction="increasing").fit(x, y).predict(at)


def isotonic(x: Array, y: Array, at: Array) -> Array:
    """With straight lines between the doses."""
    doses, which, counts = np.unique(x, return_inverse=True, return_counts=True)
    return np.interp(
        at, doses, isotonic_regression(np.bincount(which, y) / counts, weights=counts).x
    )


def logistic(x: Array, y: Array, at: Array) -> Array:
    """Four parameters by least squares, from the best of a grid. The rise is not negative."""
    u, at = (x - x[0]) / np.ptp(x), (at - x[0]) / np.ptp(x)

    def curve(numbers: Array, u: Array) -> Array:
        base, rise, middle, log_slope = numbers
        return np.asarray(base + rise * expit(np.exp(log_slope) * (u - middle)))

    grid = np.reshape(np.meshgrid(np.linspace(0, 1, 11), [1.5, 2.5, 3.5]), (2, -1))
    shapes = expit(np.exp(grid[1]) * (u[:, None] - grid[0]))
    centred = shapes - shapes.mean(0)
    best = np.argmax(y @ centred / np.linalg.norm(centred, axis=0))
    rise = max(y @ centred[:, best] / (centred[:, best] ** 2).sum(), 1e-6)
    start = [y.mean() - rise * shapes[:, best].mean(), rise, *grid[:, best]]
    bounds = [-np.inf, 0, -0.5, 0], [np.inf, np.inf, 1.5, 4.5]
    return curve(least_squares(lambda p: curve(p, u) - y, start, bounds=bounds, max_nfev=40).x, at)


BASELINES = {method.__name__: method for method in (default, posterior, isotonic, logistic)}


def _trials(wells: Array) -> tuple[Array, Array, Array]:
    """For every trial: its curve, and the wells that it shows and hides."""
    held, doses = np.isfinite(wells), wells.shape[2]
    whole, index = 2 * held.sum(2) >= doses, np.arange(doses)
    if (whole.sum(1) > 1).mean() >= 0.5:
        curve, replicate = np.nonzero(whole & (whole.sum(1) > 1)[:, None])
        hidden = (np.arange(wells.shape[1]) != replicate[:, None])[..., None]
    else:
        curve, turn = np.divmod(np.arange(len(wells) * HIDDEN), HIDDEN)
        hidden = ((index % HIDDEN == turn[:, None]) & (index > 0) & (index < doses - 1))[:, None]
    shown, hidden = held[curve] & ~hidden, held[curve] & hidden
    usable = hidden.any((1, 2)) & (shown.any(1).sum(1) >= 3)
    return curve[usable], shown[usable], hidden[usable]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Curves that training never sees, and some from the prior, whose truth is known."""

    design: ScreenDesign
    wells: Array
    names: list[str]
    curve: Array  # of each trial
    shown: DoseMeans
    hidden: DoseMeans
    simulated: list[Array]  # the fields of `DoseMeans`, and the true curves

    @classmethod
    def of(
        cls, design: ScreenDesign, wells: Array, names: list[str], simulated: list[Array],
        final: bool, rng: Generator,
    ) -> "HeldOut":  # fmt: skip
        """With as many trials as time allows."""
        curve, *masks = _trials(wells)
        if not len(curve):
            raise ValueError("The curves that were held out have too few wells. Raise data.test.")
        some = np.sort(rng.permutation(len(curve))[: TRIALS[final]])

        def means(mask: Array) -> DoseMeans:
            trial, _, dose = np.nonzero(mask)
            return design.dose_means(trial, dose, wells[curve[some]][mask], len(some))

        return cls(
            design,
            wells,
            names,
            curve[some],
            means(masks[0][some]),
            means(masks[1][some]),
            simulated,
        )

    @property
    def by_replicates(self) -> bool:
        """Whether whole replicates are hidden, and not single doses."""
        return bool((self.shown.counts * self.hidden.counts).any())

    def _squares(self, predicted: Array) -> Array:
        held = self.hidden.counts > 0
        return np.asarray(
            (held * (predicted - self.hidden.means) ** 2).sum(1) / held.sum(1) + 1e-24
        )

    def squares(self, generator: Screen) -> Array:
        """Each trial's mean squared error, in standardised y."""
        return self._squares(generator.answer(self.shown)[0][:, ::PARTS])

    @cached_property
    def baselines(self) -> dict[str, Array]:
        """The same for each baseline."""
        x, rows = self.design.x, zip(self.shown.means, self.shown.counts > 0, strict=True)
        sets = [(x[held], means[held]) for means, held in rows]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # many curves have no response
            return {
                name: self._squares(np.array([method(*rows, x) for rows in sets]))
                for name, method in BASELINES.items()
            }

    def rmse(self, squares: Array) -> float:
        """In the units of y."""
        return float(self.design.scale * np.sqrt(squares.mean()))

    def ratio_error(self, ours: Array, theirs: Array) -> float:
        """The standard error of the ratio of two RMSEs. Trials of one curve count as one."""
        gaps = np.bincount(self.curve, ours / ours.sum() - theirs / theirs.sum())
        return float(np.sqrt(ours.sum() / theirs.sum() * (gaps @ gaps)) / 2)

    def measures(self, generator: Screen) -> Measures:
        """On the unseen curves, and for its 95% band on the prior's."""
        rmse, best = (
            self.rmse(self.squares(generator)),
            min(map(self.rmse, self.baselines.values())),
        )
        curves, spreads = generator.answer(DoseMeans(*self.simulated[:3]))
        miss, (below, above) = self.simulated[3] - curves, np.moveaxis(spreads[..., -2], -1, 0)
        missed = np.maximum(miss - above, 0) + np.maximum(-miss - below, 0)
        score = self.design.scale * float(np.mean(below + above + 40 * missed))
        return Measures(
            rmse=rmse, rmse_ratio=rmse / best, coverage=float(np.mean(missed == 0)), score=score
        )

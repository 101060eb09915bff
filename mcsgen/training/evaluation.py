"""A generator beside the exact solutions, λ by λ."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import torch
from torchmetrics import Metric

from mcsgen.arrays import Array
from mcsgen.generators.binding import Binding
from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.base import Network
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.result import Band
from mcsgen.training.metrics import Coverage, FitnessRatio, Jaccard, RelativeGap
from mcsgen.training.records import LamRow, Measures, Scores, column
from mcsgen.training.reference import LEVEL, References, ValidationSet

VALIDATION_SEED, TEST_SEED = 1, 2
METRICS: dict[str, Callable[[], Metric]] = {
    "relative_gap": RelativeGap,
    "fitness_ratio": FitnessRatio,
    "jaccard": Jaccard,
    "coverage": Coverage,
    "exact_coverage": Coverage,
}
Arguments = dict[str, tuple[Array, ...]]  # of each metric's update


class SortedFit(Generator):
    """The baseline that any network has to beat: the unconstrained fit, sorted."""

    def __init__(self, binding: Binding) -> None:
        super().__init__(Network(), binding)

    def solve(self, lams: Array, rhs: Array, y: Array | None) -> Array:
        systems = (self.binding.solver(lam).hessian for lam in lams)
        free = np.array([hessian.solve(sides) for hessian, sides in zip(systems, rhs, strict=True)])
        return self.binding.sign * np.sort(self.binding.sign * free)


class Draw(NamedTuple):
    """The replicates that both bands are made from."""

    n_boot: int
    seed: int

    @classmethod
    def of(cls, n_boot: int, final: bool) -> "Draw":
        """Those of validation, or the `final` ones, which choose nothing."""
        return cls(n_boot, TEST_SEED if final else VALIDATION_SEED)


def point_arguments(
    generator: Generator, case: ValidationSet, references: References, at: int
) -> Arguments:
    """What the point metrics compare at the λ with index `at`."""
    data = case.binding.data
    fit = generator.predict(case.lams[at])
    exact = data.restore(case.binding.equations.values(references.fits(case)[at]))
    return {"relative_gap": (fit, exact), "fitness_ratio": (fit, exact, data.y, data.weights)}


def band_pair(
    generator: Generator, case: ValidationSet, references: References, at: int, draw: Draw
) -> tuple[Band, Band]:
    """The exact band and the generator's, on the same draws."""
    data = case.binding.data
    request = BandRequest(LEVEL, draw.n_boot, random_state=draw.seed)
    band, _ = generator.band_and_error(case.lams[at], data.axis.decode(case.x), request)
    fit = data.restore(case.points.values(references.fits(case)[at, None])[:, 0])
    lower, upper = references.bands(case, *draw)[at]
    return Band(band.x, fit, lower, upper, LEVEL), band


def band_arguments(
    generator: Generator, case: ValidationSet, references: References, at: int, draw: Draw
) -> Arguments:
    """What the band metrics compare; coverage only where the true curve is known."""
    exact, band = band_pair(generator, case, references, at, draw)
    arguments: Arguments = {"jaccard": (band.lower, band.upper, exact.lower, exact.upper)}
    if case.truth is not None:
        arguments["coverage"] = (band.lower, band.upper, case.truth(case.x))
        arguments["exact_coverage"] = (exact.lower, exact.upper, case.truth(case.x))
    return arguments


def _rows(
    generator_for: Callable[[Binding], Generator], cases: Sequence[ValidationSet],
    references: References,
    draw: Draw | None,
) -> Iterator[LamRow]:  # fmt: skip
    for case in cases:
        generator = generator_for(case.binding)
        for at, lam in enumerate(case.lams):
            arguments = point_arguments(generator, case, references, at)
            if draw is not None:
                arguments |= band_arguments(generator, case, references, at, draw)
            measures = {
                name: float(METRICS[name]()(*map(torch.tensor, values)))
                for name, values in arguments.items()
            }
            yield {"data": case.name, "lam": float(lam), **cast(Measures, measures)}


def evaluate(
    generator_for: Callable[[Binding], Generator],
    cases: Sequence[ValidationSet],
    references: References,
    draw: Draw | None,
) -> Scores:
    """Each metric's mean, the least Jaccard, and a row for each λ. With no `draw`, no bands."""
    rows = list(_rows(generator_for, cases, references, draw))
    means = {name: float(np.mean(column(rows, name))) for name in METRICS if name in rows[0]}
    scores: Scores = {**cast(Measures, means), "by_lam": rows}
    if draw is not None:
        scores["least_jaccard"] = min(row["jaccard"] for row in rows)
    return scores


def scored(
    network: Network, cases: Sequence[ValidationSet], references: References, draw: Draw | None
) -> Scores:
    """`evaluate`, for a network."""
    return evaluate(partial(Generator, network), cases, references, draw)


def baselines_for(network: Network) -> dict[str, Callable[[Binding], Generator]]:
    """What `network` has to beat: itself before training, and the plain sort."""
    return {
        "untrained": partial(Generator, network.untrained().eval()),
        "sorted_unconstrained": SortedFit,
    }

"""What a run measures, in the shape that metrics.json has."""

from collections.abc import Iterable
from typing import NotRequired, TypedDict, cast

from mcsgen.generators.catalogue import DerivativeErrors

NAMES = {"untrained": "untrained", "sorted_unconstrained": "plain sort"}  # of the baselines


class Measures(TypedDict, total=False):
    """A generator against the exact fits. The coverages and the last three need the true curve."""

    relative_gap: float
    fitness_ratio: float
    jaccard: float
    coverage: float
    exact_coverage: float
    rmse_ratio: float
    score_ratio: float  # of the interval score
    width_ratio: float
    rmse: float  # on a screen's held-out readings
    score: float


class LamRow(Measures):
    """The measures on one data set at one λ."""

    data: str
    lam: float


class HistoryRow(Measures):
    """The validation at one step, and the mean loss since the row before."""

    step: int
    loss: float


class Scores(Measures):
    """The measures' means, and the rows behind them."""

    least_jaccard: NotRequired[float]
    derivative_errors: NotRequired[DerivativeErrors]
    by_lam: list[LamRow]


class Course(TypedDict, total=False):
    """How a run got to its generator."""

    training_seconds: float
    best: dict[str, HistoryRow]  # each stage's best validation
    history: dict[str, list[HistoryRow]]


class Metrics(Scores, Course):
    """A generator's scores beside its baselines; after a run, also how it got there."""

    format: str
    format_version: int
    reference_solver: NotRequired[str]  # "ECOS" or "Clarabel"; earlier files lack it
    baselines: dict[str, Scores]
    lost_to: list[str]  # the baselines that beat it
    last: NotRequired[Scores]  # of the last checkpoint, if that was not the best


def column(rows: Iterable[Measures], name: str) -> list[float]:
    """One measure from each row that has it."""
    return [cast(float, row.get(name)) for row in rows if name in row]

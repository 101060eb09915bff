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
    """A run's metrics.json, `mcsgen-metrics`.

    Attributes
    ----------
    relative_gap, fitness_ratio, jaccard, least_jaccard
        Over all λ; `by_lam` has them for each. Simulated data add `coverage` and `exact_coverage`.
    baselines, lost_to
        The same for "sorted_unconstrained" and "untrained"; and those that beat the generator.
    history, best, last
        A row for each validation of each stage; each stage's best row; and the scores of the last
        checkpoint, if that was not the best.
    training_seconds
        Of all starts together.
    reference_solver
        "ECOS", or "Clarabel" where that is not installed. Earlier files lack it.
    derivative_errors
        Added by scripts/evaluate.py.
    """

    format: str
    format_version: int
    reference_solver: NotRequired[str]
    baselines: dict[str, Scores]
    lost_to: list[str]
    last: NotRequired[Scores]


def column(rows: Iterable[Measures], name: str) -> list[float]:
    """One measure from each row that has it."""
    return [cast(float, row.get(name)) for row in rows if name in row]

"""A finished stage, and what every kind of run keeps of it."""

from typing import NamedTuple

from mcsgen.generators import exports
from mcsgen.generators.restoring import AnyGenerator
from mcsgen.training.folder import LAST_NAME, RunFolder
from mcsgen.training.records import Course, HistoryRow


class StageResult(NamedTuple):
    """A finished stage."""

    best: AnyGenerator
    last: AnyGenerator
    best_row: HistoryRow
    history: list[HistoryRow]
    seconds: float | None  # None if its checkpoint did not keep them


def exported(folder: RunFolder, outcomes: dict[str, StageResult]) -> StageResult:
    """The last stage, once its best and last generators are in the folder."""
    outcome = [*outcomes.values()][-1]
    outcome.last.save(folder.path / LAST_NAME)
    outcome.best.save(folder.path / exports.EXPORT_NAME)
    return outcome


def course(folder: RunFolder, outcomes: dict[str, StageResult]) -> Course:
    """How the run got there."""
    seconds = [one.seconds for one in outcomes.values()]
    return Course(
        training_seconds=(
            folder.earlier_seconds() if set(seconds) == {None} else sum(filter(None, seconds))
        ),
        best={stage: one.best_row for stage, one in outcomes.items()},
        history={stage: one.history for stage, one in outcomes.items()},
    )

"""The data that a network was trained for, and warnings for those that are unlike them."""

from collections.abc import Iterator
from typing import NamedTuple

SLACK = 3.0  # an estimate of the noise may be off by this factor
MANY_ROWS, MANY_SITES = 1000, 200  # a prior that reaches these serves any more
UNLIKE = "These data are unlike the generator's prior"
REMEDY = "Its curve and band may be wrong; compare them with MonotoneSpline's."


class TrainingRange(NamedTuple):
    """The least and the most of each trait in a prior."""

    rows: tuple[float, float]
    distinct_x: tuple[float, float]  # after pooling
    noise: tuple[float, float]  # a row's standard deviation, over the curve's rise
    crowding: tuple[float, float]  # |logit| of where the median x lies in the range

    @classmethod
    def of(cls, pairs: list[list[float]]) -> "TrainingRange":
        """From a network's own record of it, which has single precision."""
        return cls(*((float(f"{a:.6g}"), float(f"{b:.6g}")) for a, b in pairs))

    def describe(self) -> str:
        """The sizes, in words."""
        least, most = self.rows
        return f"{least:,.0f} to {most:,.0f} rows" + ", and more by pooling" * (most >= MANY_ROWS)


class Traits(NamedTuple):
    """One data set, as `TrainingRange` measures it, and how well its curve fits."""

    rows: int
    distinct_x: int
    noise: float
    crowding: float
    excess: float  # the curve's χ² less that of the pilot, which is a free spline
    pilot_df: float
    pooled_rows: float

    @property
    def misfits(self) -> bool:
        """Whether the curve misses the data by more than extra smoothing would."""
        spare = self.pooled_rows - self.pilot_df
        return spare > 3 and self.excess > (25 + 3 * self.pilot_df) * (1 + 10 / spare)


def _differences(traits: Traits, scope: TrainingRange) -> Iterator[str]:
    for name, count, (least, most), many in (
        ("rows", traits.rows, scope.rows, MANY_ROWS),
        ("distinct x", traits.distinct_x, scope.distinct_x, MANY_SITES),
    ):
        if count < least or (most < many and count > 1.2 * most):
            yield f"they have {count:,} {name}, against {least:,.0f} to {most:,.0f}"
    least, most = scope.noise
    # Noise that hides the whole rise is the usual sign of a flat curve.
    if traits.noise < least / SLACK or (most < 1 and traits.noise > most * SLACK):
        found = f"{traits.noise:.1g} of the rise" if traits.noise < 10 else "larger than the rise"
        yield f"their noise is {found}, against {least:g} to {most:g}"
    if traits.crowding > scope.crowding[1] + 1:
        yield "their x crowd more at one end, which log_x may mend"


def unfamiliar(traits: Traits, scope: TrainingRange, explained: bool) -> Iterator[str]:
    """A warning if the data are unlike the prior. A misfit may be `explained` by a finding."""
    differences = list(_differences(traits, scope))
    if traits.misfits and not explained:
        differences.append("its curve misses them by more than their noise explains")
    if differences:
        yield f"{UNLIKE}: {'; '.join(differences)}. {REMEDY}"

"""Runs every check, in an order that keeps one fault from being reported as several."""

from mcsgen.diagnostics import counts, crowded_x, dependent_errors, not_monotone, outlier
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding


class Survey:
    """The checks of one data set. Outliers are found before the fit, so that the noise model can
    be estimated without them."""

    def __init__(self, case: Case) -> None:
        self._counts = counts.find(case)
        # A rare event is no outlier.
        self._outlier, self.rest = (None, case) if self._counts else outlier.find(case)

    def findings(self, sign: int) -> tuple[Finding, ...]:
        """All of them, for a curve in this direction."""
        crowded, turn = crowded_x.find(self.rest), not_monotone.find(self.rest, sign)
        dependent = None if crowded or self._counts else dependent_errors.find(self.rest)
        return tuple(filter(None, (crowded, self._counts, self._outlier, turn, dependent)))

"""Runs every check, in an order that keeps one fault from being reported as several."""

from mcsgen.diagnostics import counts, crowded_x, dependent_errors, not_monotone, outlier
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding


class Survey:
    """The checks of one data set. Outliers are found before the fit, so that the noise model can
    be estimated without them."""

    def __init__(self, case: Case) -> None:
        options = case.options
        self._counts = None if options.is_set("family") or options.quantile else counts.find(case)
        self._outlier, self.rest = None, case
        if not (
            self._counts or case.sparse or options.is_set("loss")
        ):  # a rare event is no outlier
            self._outlier, self.rest = outlier.find(case)

    def findings(self, sign: int) -> tuple[Finding, ...]:
        """All of them, for a curve in this direction."""
        case, crowded = self.rest, crowded_x.find(self.rest)
        if self._counts:  # the other checks would take them for normal errors
            return tuple(filter(None, (crowded, self._counts)))
        dependent = None if crowded or case.sparse else dependent_errors.find(case)
        stray = None if case.options.quantile else self._outlier  # a quantile ignores it
        turn = None if dependent else not_monotone.find(case, sign)  # such errors wander back too
        return tuple(filter(None, (crowded, stray, turn, dependent)))

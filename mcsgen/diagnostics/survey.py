"""Runs every check, in an order that keeps one fault from being reported as several."""

from functools import cached_property

import numpy as np

from mcsgen.diagnostics import (
    counts,
    crowded_x,
    dependent_errors,
    floored,
    no_response,
    not_monotone,
    outlier,
    weights,
)
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding
from mcsgen.model.dependent import DependentPosterior


class Survey:
    """The checks of one data set. Outliers are found first, and the others read the rest."""

    def __init__(self, case: Case) -> None:
        options, self._whole = case.options, case
        self._counts = None if options.is_set("family") or options.quantile else counts.find(case)
        self._outlier, self.rest = None, case
        self._dependent = self._wanders = self._plain = False
        # A rare event is no outlier.
        if not (self._counts or case.sparse or options.is_set("loss")):
            self._outlier, self.rest = outlier.find(case)

    @cached_property
    def p_value(self) -> float:
        """Of no change along x. Outliers may hide a response, or be the response."""
        found = [no_response.p_value(case) for case in {self._whole, self.rest}]
        return float(np.minimum(len(found) * min(found), 1))

    def allow_for(self, posterior: DependentPosterior) -> None:
        """Take in the errors that the rows are known to share."""
        self.p_value, self._plain = no_response.of_trend(posterior, self._whole)
        straying = posterior.straying  # with one shape, the clusters hardly share their x
        self._dependent, self._wanders = True, not straying or straying.shapes.shape[1] == 1

    def findings(self, sign: int) -> tuple[Finding, ...]:
        """All of them, for a curve in this direction."""
        case, crowded = self.rest, crowded_x.find(self.rest)
        flat = no_response.find(case.data, case.options, self.p_value, case.dispersion)
        flat = None if self._plain else flat
        if self._counts:  # the other checks would take them for normal errors
            return tuple(filter(None, (crowded, self._counts, flat)))
        dependent = (
            None if crowded or case.sparse or self._dependent else dependent_errors.find(case)
        )
        stray = None if case.options.quantile else self._outlier  # a quantile ignores it
        # Shared errors wander back too.
        turn = None if dependent or self._wanders else not_monotone.find(case, sign)
        found = crowded, stray, turn, dependent, floored.find(case), weights.find(case)
        return tuple(filter(None, (*found, None if turn else flat)))

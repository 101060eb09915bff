"""A fit by a posterior generator: the curve, its summary, and the findings about its data."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mcsgen.curves.fit import CurveFit, Fit, Statistics
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.diagnostics.case import Case
from mcsgen.diagnostics.survey import Survey
from mcsgen.estimators.examination import examined_fit
from mcsgen.findings import Finding
from mcsgen.generators.posterior.fallback import (
    is_too_wide,
    looks_wrong,
    loses_to,
    noise_spans_decades,
    summary_of,
)
from mcsgen.generators.posterior.inference import Pooled
from mcsgen.generators.posterior.sites import FewSitesError
from mcsgen.generators.posterior.summary import PosteriorSummary
from mcsgen.generators.posterior.training_range import UNLIKE, unfamiliar
from mcsgen.simulation.prior.designs import LEAST_DISTINCT
from mcsgen.solvers.shape import SolverError
from mcsgen.splines.conditions import DIRECTIONS, SIGNS

if TYPE_CHECKING:
    from mcsgen.generators.posterior.generator import Posterior

EXPLAINING = ("not_monotone", "outlier", "dependent_errors", "counts")  # of a curve that misses

_Result = tuple[CurveFit, PosteriorSummary, list[str]]  # the last are warnings


@dataclass(frozen=True, eq=False)
class PosteriorFit(CurveFit):
    """All that `PosteriorSpline` knows. It needs the network no more."""

    summary: PosteriorSummary
    generator: str  # its name or path
    trained_for: str
    rows: Observations | None  # None if it was saved without its data

    @property
    def data(self) -> Observations:
        if self.rows is None:
            raise ValueError(
                "This fit was saved without its data, which plots and readings need. Fit again, "
                "and save with include_data=True."
            )
        return self.rows


class _Fitting:
    """One data set. Its exact fit is made only if something is amiss."""

    def __init__(self, data: Observations, options: Options) -> None:
        self.data, self.options = data, options

    @cached_property
    def exact(self) -> Fit:
        """It warns if the data run against the given direction."""
        return examined_fit(self.data, self.options)[0]

    def _examined(self, pooled: Pooled, survey: Survey) -> tuple[int, tuple[Finding, ...]]:
        """The direction, and the findings that `MonotoneSpline` would give."""
        own, told, rest = pooled.sign, self.options.direction != "auto", survey.rest.data
        sign = SIGNS[self.options.direction] if told else own
        if not (findings := survey.findings(sign)) and sign == own:
            return sign, ()
        try:
            findings = self.exact.findings  # they depend on its direction
        except SolverError:
            return sign, findings
        if told or any(finding.kind == "not_monotone" for finding in findings):
            return SIGNS[self.exact.statistics.direction], findings
        if rest is not self.data and len(rest.sites) > LEAST_DISTINCT:
            # Outliers have no say, unless the rest is flat: then they may be the response.
            others = Pooled(rest, pooled.scope)
            sign = others.sign if others.has_trend() else sign
        return sign, findings

    def by_exact_fit(self, why: str) -> _Result:
        """With a warning that says so."""
        exact, summary = self.exact, summary_of(self.exact)
        curve = summary.curve(self.data.axis)
        fit = CurveFit(
            self.options,
            curve,
            exact.statistics,
            exact.noise,
            findings=exact.findings,
            p_value=exact.p_value,
        )
        return fit, summary, [f"{UNLIKE}: {why}. The curve and band are MonotoneSpline's."]

    def by_network(self, generator: "Posterior") -> _Result:
        """Unless the exact fit meets the data far better."""
        data, options = self.data, self.options
        pooled = Pooled(data, generator.scope)
        survey = Survey(Case.of(data, options))
        if noise_spans_decades(survey.rest):
            return self.by_exact_fit("their noise grows a hundredfold or more along x")
        sign, findings = self._examined(pooled, survey)
        found = pooled.inferred(generator.answer, sign)
        if is_too_wide(found.summary, data):
            return self.by_exact_fit("its band is far wider than their whole range")
        curve = found.summary.curve(data.axis)
        explained = any(one.kind in EXPLAINING for one in findings) or sign != pooled.sign
        if not explained and looks_wrong(curve, survey.rest) and loses_to(curve, self.exact):
            return self.by_exact_fit("its curve misses them by more than their noise explains")
        statistics = Statistics(DIRECTIONS[sign], np.nan, found.df, found.sigma, len(data.x))
        doubts = unfamiliar(found.traits, pooled.scope, explained) if pooled.y.any() else ()
        fit = CurveFit(
            options, curve, statistics, found.noise, findings=findings, p_value=survey.p_value
        )
        return fit, found.summary, list(doubts)


def posterior_fit(
    generator: "Posterior", name: str, data: Observations, options: Options
) -> tuple[PosteriorFit, list[str]]:
    """The fit, and all that the user should be warned of."""
    fitting = _Fitting(data, options)
    try:
        fit, summary, doubts = fitting.by_network(generator)
    except FewSitesError as error:
        fit, summary, doubts = fitting.by_exact_fit(str(error))
    sizes = generator.scope.describe()
    whole = PosteriorFit(**vars(fit), summary=summary, generator=name, trained_for=sizes, rows=data)
    return whole, [*(finding.message for finding in fit.findings), *doubts]

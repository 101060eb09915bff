"""A fit by a posterior generator: the curve, its belief, and the findings about its data."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcsgen.diagnostics.case import Case
from mcsgen.diagnostics.survey import Survey
from mcsgen.estimators.examination import examined_fit
from mcsgen.findings import Finding
from mcsgen.generators.posterior.belief import Belief
from mcsgen.generators.posterior.fallback import belief_of
from mcsgen.generators.posterior.inference import Pooled
from mcsgen.generators.posterior.scope import UNLIKE, unfamiliar
from mcsgen.generators.posterior.sites import FewSitesError
from mcsgen.simulation.prior.designs import LEAST_DISTINCT
from mcsgen.smoothing.curve import Curve
from mcsgen.smoothing.fit import CurveFit, Statistics
from mcsgen.smoothing.observations import Observations
from mcsgen.smoothing.options import Options
from mcsgen.splines.conditions import DIRECTIONS, SIGNS

if TYPE_CHECKING:
    from mcsgen.generators.posterior.generator import Posterior


@dataclass(frozen=True, eq=False)
class PosteriorFit(CurveFit):
    """All that `PosteriorSpline` knows. It needs the network no more."""

    belief: Belief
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


def _examined(pooled: Pooled, options: Options) -> tuple[int, tuple[Finding, ...]]:
    """The direction, and the findings that `MonotoneSpline` would give."""
    data, own = pooled.data, pooled.sign()
    sign = own if options.direction == "auto" else SIGNS[options.direction]
    survey = Survey(Case.of(data, options))
    if sign == own and not survey.findings(sign):
        return sign, ()
    # Findings depend on the exact fit's direction, and that fit warns if the data run against it.
    exact, rest = examined_fit(data, options)[0], survey.rest.data
    if options.direction != "auto" or any(one.kind == "not_monotone" for one in exact.findings):
        sign = SIGNS[exact.statistics.direction]
    elif rest is not data and len(rest.sites) > LEAST_DISTINCT:
        sign = Pooled(rest, pooled.scope).sign()  # outliers have no say in it
    return sign, exact.findings


def _by_network(
    generator: "Posterior", data: Observations, options: Options
) -> tuple[CurveFit, Belief, list[str]]:
    pooled = Pooled(data, generator.scope)
    sign, findings = _examined(pooled, options)
    found = pooled.inferred(generator.answer, sign)
    curve = Curve(found.belief.basis, found.belief.coefficients, data.axis)
    statistics = Statistics(DIRECTIONS[sign], np.nan, found.df, found.sigma, len(data.x))
    explained = bool(findings) or sign != pooled.sign()
    doubts = unfamiliar(found.traits, pooled.scope, explained) if pooled.y.any() else ()
    fit = CurveFit(options, curve, statistics, found.noise, findings=findings)
    return fit, found.belief, list(doubts)


def _by_exact_fit(
    data: Observations, options: Options, why: str
) -> tuple[CurveFit, Belief, list[str]]:
    exact = examined_fit(data, options)[0]
    belief = belief_of(exact)
    curve = Curve(belief.basis, belief.coefficients, data.axis)
    fit = CurveFit(options, curve, exact.statistics, exact.noise, findings=exact.findings)
    return fit, belief, [f"{UNLIKE}: {why}. The curve and band are MonotoneSpline's."]


def posterior_fit(
    generator: "Posterior", name: str, data: Observations, options: Options
) -> tuple[PosteriorFit, list[str]]:
    """The fit, and all that the user should be warned of."""
    try:
        fit, belief, doubts = _by_network(generator, data, options)
    except FewSitesError as error:
        fit, belief, doubts = _by_exact_fit(data, options, str(error))
    sizes = generator.scope.describe()
    whole = PosteriorFit(**vars(fit), belief=belief, generator=name, trained_for=sizes, rows=data)
    return whole, [*(finding.message for finding in fit.findings), *doubts]

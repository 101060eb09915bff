"""A whole fit: study the scatter, choose the noise model, solve, and look for trouble."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from mcsgen.curves.dependent_fit import check_dependent, dependent_fit
from mcsgen.curves.direction import warn_if_against
from mcsgen.curves.family_fit import check_range, family_fit
from mcsgen.curves.fit import Fit
from mcsgen.curves.interpolation import interpolate
from mcsgen.curves.noise_choice import choose_noise
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.procedure import fit_observations
from mcsgen.curves.quantile_fit import quantile_fit
from mcsgen.curves.robust_fit import robust_fit
from mcsgen.diagnostics import outlier
from mcsgen.diagnostics.case import Case
from mcsgen.diagnostics.survey import Survey
from mcsgen.model.responses.family import Family
from mcsgen.model.responses.profile import Profile

FEW_BEYOND = 5


def _cautions(fit: Fit) -> Iterator[str]:
    """Signs that an argument, rather than the data, is at fault."""
    data, dof = fit.data, fit.solution.residual_df
    if data.known_sd and dof >= 1 and not (fit.findings or fit.dependent):
        ratio = fit.statistics.sigma
        if ratio**2 > max(1.5, chdtri(dof, 1e-3) / dof):
            yield (
                f"The data scatter {ratio:.2g} times as much as sd says, so the curve follows "
                "their noise and its band is too narrow. If sd is right only in proportion, give "
                "sample_weight=1/sd**2 (--weights) in its place."
            )
    share = fit.options.quantile
    if share and (beyond := len(data.x) * min(share, 1 - share)) < FEW_BEYOND:
        yield (
            f"Only about {beyond:.2g} of the {len(data.x):,} rows lie beyond quantile={share:g}, "
            "so the curve and its band are unreliable. Use more rows, or a quantile nearer 0.5."
        )
    if (
        fit.options.lam_rule.unpenalised
        and not fit.options.is_set("knots")
        and fit.noise.passes == 1
    ):
        order = np.argsort(data.x)
        steps, missed = np.diff(data.y[order]), np.abs(fit.solution.residuals()).max()
        if np.diff(data.x[order]).all() and steps.min() * steps.max() >= 0 and missed > 1e-6:
            yield (
                f"lam=0 still smooths, by taking {len(fit.curve.basis.knots)} knots, and misses a "
                f"point by {missed * data.standardisation[1]:.3g}. For a curve through every "
                "point use interpolate=True (--interpolate)."
            )


def survey_of(fit: Fit) -> Survey:
    """The checks of a fit's rows, under what the fit has found of their noise."""
    data, options, noise = fit.data, fit.options, fit.noise
    if not isinstance(noise, Family):
        left_out = fit.discounted()
        return Survey(Case.of(data.without(left_out) if len(left_out) else data, options))
    sizes = np.maximum(fit.noise_sd(data.sites), 1e-150)
    logs = np.maximum(2 * np.log(sizes / sizes.max()), -20)
    profile = Profile(data.sites, logs, np.zeros(len(logs)), True)
    return Survey(Case.of(data, options, profile, None if noise.dispersed else 1.0))


def _solved(data: Observations, options: Options) -> tuple[Fit, Survey]:
    """The fit for the kind of response that the options name."""
    if options.is_set("loss"):
        fit, rows = robust_fit(data, options)
        return replace(fit, findings=outlier.discounted(data, rows)), survey_of(fit)
    if options.is_set("family"):
        check_range(data, options)
        return (fit := family_fit(data, options)), survey_of(fit)
    survey = Survey(case := Case.of(data, options))
    rest = survey.rest
    if options.is_set("quantile"):
        return quantile_fit(data, options, rest.data, rest.scatter), survey
    noise = choose_noise(data, options, (case if options.by_model else rest).scatter)
    return fit_observations(data, options, noise, case.scatter), survey


def examined_fit(data: Observations, options: Options) -> tuple[Fit, list[str]]:
    """The fit with its findings, and all that the user should be warned of."""
    if data.known_sd:
        options.refuse("A fit with sd", "interpolate", "family", "quantile")
    if dependent := data.clusters is not None or options.serial:
        check_dependent(data, options)
    if options.interpolate:
        return interpolate(data, options), []
    fit, survey = _solved(data, options)
    if dependent:
        fit, posterior = dependent_fit(fit)
        survey.allow_for(posterior)
    against = warn_if_against(fit.solution, options.direction)
    findings = survey.findings(fit.solution.solver.shape.sign)
    messages = [each.message for each in findings if not (against and each.kind == "no_response")]
    fit = replace(fit, findings=fit.findings + findings, p_value=survey.p_value)
    return fit, [*messages, *_cautions(fit)]

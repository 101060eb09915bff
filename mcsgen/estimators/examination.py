"""A whole fit: study the scatter, choose the noise model, solve, and look for trouble."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from mcsgen.diagnostics.case import Case
from mcsgen.diagnostics.survey import Survey
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.interpolation import interpolate
from mcsgen.smoothing.noise_choice import choose_noise
from mcsgen.smoothing.observations import Observations
from mcsgen.smoothing.options import Options
from mcsgen.smoothing.procedure import fit_observations


def _cautions(fit: Fit, case: Case) -> Iterator[str]:
    """Signs that an argument, rather than the data, is at fault."""
    data, scatter = fit.data, case.scatter
    if data.known_sd and scatter.dof >= 1:
        ratio = np.sqrt(np.mean(scatter.sd(data.sites) ** 2)) * case.data.standardisation[1]
        if ratio**2 > max(1.5, chdtri(scatter.dof, 1e-3) / scatter.dof):
            yield (
                f"The data scatter {ratio:.2g} times as much as sd says, so the curve follows "
                "their noise and its band is too narrow. If sd is right only in proportion, give "
                "sample_weight=1/sd**2 (--weights) in its place."
            )
    if fit.options.lam_rule.unpenalised and not fit.options.is_set("knots"):
        order = np.argsort(data.x)
        steps, missed = np.diff(data.y[order]), np.abs(fit.solution.residuals()).max()
        if np.diff(data.x[order]).all() and steps.min() * steps.max() >= 0 and missed > 1e-6:
            yield (
                f"lam=0 still smooths, by taking {len(fit.curve.basis.knots)} knots, and misses a "
                f"point by {missed * data.standardisation[1]:.3g}. For a curve through every "
                "point use interpolate=True (--interpolate)."
            )


def examined_fit(data: Observations, options: Options) -> tuple[Fit, list[str]]:
    """The fit with its findings, and all that the user should be warned of."""
    if options.interpolate:
        if data.known_sd:
            raise ValueError("interpolate=True takes y as exact; leave out sd, or interpolate.")
        return interpolate(data, options), []
    survey = Survey(case := Case.of(data, options))
    noise = choose_noise(data, options, survey.rest.scatter)
    fit = fit_observations(data, options, noise, case.scatter)
    findings = survey.findings(fit.solution.solver.shape.sign)
    messages = [finding.message for finding in findings]
    return replace(fit, findings=findings), [*messages, *_cautions(fit, survey.rest)]

"""A fit whose rows share errors: those of a cluster, or neighbours in a series."""

from dataclasses import replace

import numpy as np

from mcsgen.bootstrap.selection import Path
from mcsgen.curves import stated
from mcsgen.curves.fit import Fit
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.posterior_of import dependent_posterior
from mcsgen.curves.procedure import shaped_solution
from mcsgen.model.dependent import DependentPosterior
from mcsgen.model.responses.family import Family
from mcsgen.solvers.equations import NormalEquations

STEPS, SETTLED = 5, 0.02  # of a family's scoring; a change in standard deviations of a row


def check_dependent(data: Observations, options: Options) -> None:
    """Refuse what has no meaning beside shared errors."""
    if data.clusters is None:
        options.refuse("noise='serial'", "quantile")
        return
    options.refuse("A fit with cluster", "interpolate", "quantile")
    if options.serial:
        raise ValueError(
            "cluster already allows for errors that carry over within a cluster; leave out "
            "noise='serial'."
        )


def _with_curve(fit: Fit, posterior: DependentPosterior) -> Fit:
    """The fit whose curve is that of the posterior."""
    data, rows = fit.data, posterior.rows
    nearest = NormalEquations(rows.basis, rows.x, rows.y, rows.weights)
    nearest.summed_already(rows.gram, posterior.rhs)
    solution = shaped_solution(data, fit.options, nearest, posterior.hessian)
    uniform = Path(NormalEquations(rows.basis, rows.x, rows.y, rows.weights))
    solution = replace(stated.at_equivalent_lam(solution, uniform, posterior.df), equations=rows)
    stiffness = np.asarray(solution.solver.hessian.stiffness)
    noise = replace(fit.noise, knots=rows.basis.knots, stiffness=stiffness)
    made = Fit.of(fit.options, data, solution, noise)
    statistics = made.statistics._replace(df=min(solution.df, posterior.df))
    return replace(made, statistics=statistics, findings=fit.findings)


def _described(fit: Fit, posterior: DependentPosterior) -> Fit:
    """With what the posterior has found of the noise."""
    noise, scale = fit.noise, fit.data.standardisation[1]
    if isinstance(noise, Family):
        dispersion = None if posterior.variance else posterior.sigma**2
        noise = replace(
            noise, dispersed=dispersion is not None, dispersion=dispersion, dof=posterior.dof
        )
    elif noise.profile is not None and not fit.data.known_sd:
        noise = replace(noise, profile=replace(posterior.profile, axis=fit.data.axis.kind))
    if straying := posterior.straying:
        spread = posterior.between(posterior.basis.matrix(posterior.rows.x) @ straying.shapes)
        between = scale * float(np.sqrt(np.average(spread**2, weights=posterior.rows.weights)))
        noise = replace(noise, clusters=straying.clusters, between=between)
    statistics = fit.statistics._replace(sigma=scale * posterior.sigma)
    if fit.data.known_sd:
        statistics = fit.statistics
    return replace(
        fit, noise=replace(noise, correlation=posterior.correlation), statistics=statistics
    )


def dependent_fit(plain: Fit) -> tuple[Fit, DependentPosterior]:
    """From the fit that took the rows as independent. A λ of the paper's keeps its curve."""
    fit, own = plain, plain.noise.knots is not None
    for _ in range(STEPS):
        posterior, before = dependent_posterior(fit, fit.noise), fit.curve
        fit = _with_curve(fit, posterior) if own else fit
        x, link = posterior.rows.x, fit.curve.link
        if fit.noise.normal or not own:
            break
        moved = np.nan_to_num(
            link.to(fit.curve.values(x)) - link.to(before.values(x)), posinf=0, neginf=0
        )
        if np.sqrt(np.mean(posterior.rows.weights * moved**2)) < SETTLED * posterior.sigma:
            break
    fit = _described(fit, posterior)
    return replace(fit, posterior=posterior if fit.noise.normal else None), posterior

"""Opens a stored fit of any version. Its curve and figures stay as they were stored."""

from dataclasses import replace
from typing import Any

from mcsgen.diagnostics.case import Case
from mcsgen.diagnostics.survey import Survey
from mcsgen.estimators.documents import from_document
from mcsgen.noise.unweighted import Unweighted
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.noise_choice import placed_profile


def _from_version_1(stored: Any) -> Fit:
    """It had the paper's programme. Its rows, if it has them, give the noise and the findings."""
    data = stored["data"] and {
        **stored["data"],
        "known_sd": False,
        "kept": None,
        "fixed_scale": None,
    }
    added: Any = {"noise": {"kind": Unweighted.kind}, "findings": [], "data": data}
    fit = from_document(stored | added | {"options": {**stored["options"], "noise": "auto"}})
    if fit.source is None:
        return fit
    survey = Survey(Case.of(fit.data, fit.options))
    noise = Unweighted(placed_profile(fit.data, fit.options, survey.rest.scatter))
    return replace(fit, noise=noise, findings=survey.findings(fit.solution.solver.shape.sign))


def opened(stored: Any) -> Fit:
    """The fit in a document whose format has been checked."""
    return _from_version_1(stored) if stored["format_version"] == 1 else from_document(stored)

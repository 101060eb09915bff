"""Opens a stored fit of any version. Its curve and figures stay as they were stored."""

from dataclasses import replace
from typing import Any

from mcsgen.curves.fit import Fit
from mcsgen.estimators.documents import from_document
from mcsgen.estimators.examination import survey_of
from mcsgen.findings import Finding
from mcsgen.model.responses.unweighted import Unweighted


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
    survey = survey_of(fit)
    findings = survey.findings(fit.solution.solver.shape.sign)
    noise, lasting = Unweighted(survey.rest.scatter.profile), _had(findings)
    return replace(fit, noise=noise, findings=lasting, p_value=survey.p_value)


def _had(findings: tuple[Finding, ...]) -> tuple[Finding, ...]:
    """A stored curve keeps its effective doses."""
    return tuple(finding for finding in findings if finding.kind != "no_response")


def _from_version_2(stored: Any) -> Fit:
    """It had no p-value, which its rows give."""
    fit = from_document(stored)
    if fit.source is None or fit.options.interpolate:
        return fit
    return replace(fit, p_value=survey_of(fit).p_value)


def opened(stored: Any) -> Fit:
    """The fit in a document whose format has been checked."""
    migration = {1: _from_version_1, 2: _from_version_2}.get(stored["format_version"])
    return (migration or from_document)(stored)

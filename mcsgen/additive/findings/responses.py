"""The findings of one curve about y, with the first fit's sum in the place of x."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcsgen.additive.procedure import Solved
from mcsgen.additive.terms import SplineTerm
from mcsgen.curves.options import Options
from mcsgen.curves.scatter import scatter_under
from mcsgen.diagnostics import counts, floored, outlier, weights
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding
from mcsgen.model.responses.family import Family
from mcsgen.model.responses.profile import Profile

LEAST_CORRELATION, CRITICAL = 0.3, 4.0  # of neighbours' residuals; in standard errors


def _outliers(case: Case) -> Finding | None:
    if (found := outlier.find(case)[0]) is None:
        return None
    data = case.data
    rows = np.array(found.rows) if data.kept is None else np.searchsorted(data.kept, found.rows)
    worst = rows[np.abs(data.y[rows] - np.median(data.y)).argmax()]
    message = (
        f"{len(rows):,} row(s), such as y={data.y[worst]:.6g}, lie far further from the sum than "
        "their noise explains, which can bend the terms and widens their bands. Check for a "
        "typing error, or leave them out."
    )
    return replace(found, message=message)


def dependent(solved: Solved) -> Iterator[Finding]:
    """The finding `dependent_errors`."""
    problem, rows = solved.programme.problem, solved.programme.equations.rows
    residuals = np.sqrt(rows.weights) * (rows.y - solved.fitted)
    reach = 2 * np.abs(residuals).mean()
    residuals = residuals.clip(-reach, reach)
    least = max(LEAST_CORRELATION, CRITICAL / rows.n**0.5) * (residuals @ residuals) + 1e-9 * rows.n
    for term, x in zip(problem.terms, problem.sample.columns, strict=True):
        if isinstance(term, SplineTerm):
            ordered = residuals[np.argsort(x, kind="stable" if len(term.sites) < 50 else None)]
            if ordered[1:] @ ordered[:-1] > least:
                yield Finding(
                    "dependent_errors",
                    f"Rows that are neighbours in column {term.name!r} share their errors, so the "
                    "bands are too narrow. Add a 'random' term for the subject, batch or period "
                    "that they share.",
                )
                return


def find(solved: Solved) -> tuple[list[Finding], bool]:
    """`counts`, `weights`, `outlier` and `floored`; and whether outliers swamp the rest."""
    data, noise = solved.programme.problem.sample.responses, solved.noise
    data = replace(data, x=np.round(solved.first, 9))
    if not np.ptp(data.x) > 1e-6:
        return [], False
    if isinstance(noise, Family):
        sd = noise.sd(data.sites, noise.link.inverse(data.sites), 1.0)
        profile = Profile(data.sites, 2 * np.log(sd / sd.max()).clip(-10), 0 * sd, True)
        case = Case.of(data, Options(family=noise.kind), profile)
        other = weights.find(case)
    else:
        case = Case(data, Options(), scatter_under(data.equations(data.sites)))
        if counted := counts.find(case):
            return [counted], False
        other = floored.find(case)
    stray = None if case.sparse else _outliers(case)
    squares = data.weights * (data.y - np.median(data.y)) ** 2
    among = np.isin(data.positions(np.arange(len(squares))), stray.rows if stray else ())
    return [*filter(None, (stray, other))], bool(squares[among].sum() > squares[~among].sum())

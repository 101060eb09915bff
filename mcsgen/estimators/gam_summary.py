"""An additive model in a few lines of text."""

from collections.abc import Iterator

import numpy as np

from mcsgen.additive import bands
from mcsgen.additive.draws import Draws
from mcsgen.additive.fit import AdditiveFit
from mcsgen.additive.levels import label
from mcsgen.additive.noise import FITTED
from mcsgen.additive.terms import LevelTerm
from mcsgen.arrays import Array
from mcsgen.curves.wording import shown
from mcsgen.estimators.gam_documents import Model
from mcsgen.intervals.request import BandRequest

MOST_LEVELS = 12  # that are listed
UNITS = {"date": " a day", "duration": " a second"}


def _printable(name: object) -> str:
    text = str(name)
    return text if text.isprintable() else repr(text)[1:-1]


def _draws(fit: AdditiveFit) -> Draws | None:
    """Those behind the intervals, if there are any to give and the rows to draw them from."""
    wanted = any(t.shape == "linear" or (t.named() and t.shape != "random") for t in fit.terms)
    try:
        return Draws(fit, fit.noise, BandRequest(random_state=0)) if wanted else None
    except ValueError:
        return None


def _interval(limits: Array | None, style: str) -> str:
    return "" if limits is None else f" ({limits[0]:{style}} to {limits[1]:{style}})"


def _size(fit: AdditiveFit, at: int, draws: Draws | None) -> str:
    """How much the term does, in words."""
    effect = fit.effects[at]
    term, doubt = effect.term, "; direction unsure" if effect.unsure else ""
    if isinstance(term, LevelTerm):
        spread = f", with an sd of {fit.level_sd(at):.3g}" if term.shape == "random" else ""
        return f"{term.size:,} levels{spread}{doubt}"
    heights = effect.values(term.grid())
    if term.shape == "linear":
        slope, unit = (heights[-1] - heights[0]) / term.basis.span, UNITS.get(term.axis.kind, "")
        limits = bands.slope_limits(draws, at) if draws else None
        return f"slope {slope:.4g}{unit}{_interval(limits, '.4g')}"
    greatest = max(np.ptp(each.coefficients) for each in fit.effects)
    if np.ptp(heights) <= 1e-9 * (np.nan_to_num(fit.sigma) + greatest):
        return f"flat{doubt}"
    if term.shape == "smooth":
        return f"between {heights.min():+.3g} and {heights.max():+.3g}"
    first, last = shown(term.axis, term.basis.knots[[0, -1]])
    return f"{heights[0]:+.3g} at {first} to {heights[-1]:+.3g} at {last}{doubt}"


def _levels(fit: AdditiveFit, at: int, draws: Draws | None) -> Iterator[str]:
    """A line for each level or special value."""
    effect = fit.effects[at]
    named = {} if effect.term.shape == "random" else effect.term.named()
    x = np.array([*named][:MOST_LEVELS], dtype=float)
    limits = bands.term_limits(draws, at, x).T if draws and named else [None] * len(x)
    for place, value, ends in zip(x, effect.values(x), limits, strict=True):
        if ends is not None:
            ends = np.array([min(ends[0], value), max(ends[1], value)])
        yield f"{_printable(label(named[place]))} {value:+.3g}{_interval(ends, '+.3g')}"
    if len(named) > MOST_LEVELS:
        yield f"and {len(named) - MOST_LEVELS:,} more"


def _noise(fit: AdditiveFit) -> str:
    if not (places := fit.along.varies):
        return fit.noise.describe(fit.sigma)
    low, high = fit.sigma * np.sqrt(fit.along.extremes)
    names = ("the fit" if at == FITTED else _printable(fit.terms[at].name) for at in places)
    return f"varying, from {low:.3g} to {high:.3g}, with {' and '.join(names)}"


def summary(model: Model) -> str:
    """A title, the figures of the whole, a line for each term and level, and any findings."""
    fit, draws = model.fit, _draws(model.fit)
    figures = {
        "rows": f"{fit.n:,}",
        "intercept": f"{fit.intercept:.6g}",
        "df": f"{fit.df:.2f}",
        "sigma": f"{fit.sigma:.4g}",
        "noise": _noise(fit),
    }
    if np.isfinite(fit.explained):
        whole = "variance" if fit.noise.normal else "deviance"
        figures["explained"] = f"{fit.explained:.1%} of the {whole}"
    table = [("term", "shape", "df", "lambda", "effect" + " (95% interval)" * bool(draws))]
    for at, effect in enumerate(fit.effects):
        name, lam = _printable(effect.term.name), f"{effect.lam:.3g}".replace("nan", "")
        table.append((name, effect.term.shape, f"{effect.df:.2f}", lam, _size(fit, at, draws)))
        table += [("", "", "", "", f"  {line}") for line in _levels(fit, at, draws)]
    width = max(len(row[0]) for row in table)
    lines = [
        f"Additive model of {_printable(model.response)}",
        *(f"  {name:<10} {value}" for name, value in figures.items()),
        "",
        *("  {:<{width}}  {:<10}  {:>6}  {:>9}  {}".format(*row, width=width) for row in table),
    ]
    if fit.findings:
        lines += ["", "Cautions:", *(finding.paragraph() for finding in fit.findings)]
    return "\n".join(lines)

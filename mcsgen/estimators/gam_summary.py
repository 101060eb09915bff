"""An additive model in a few lines of text."""

import textwrap

import numpy as np

from mcsgen.additive.fit import Effect
from mcsgen.additive.terms import CategoryTerm
from mcsgen.curves.wording import shown
from mcsgen.estimators.gam_documents import Model
from mcsgen.findings import quoted

UNITS = {"date": " a day", "duration": " a second"}


def _printable(name: object) -> str:
    text = str(name)
    return text if text.isprintable() else repr(text)[1:-1]


def _size(effect: Effect, rounding: float) -> str:
    """How much the term does, in words."""
    term = effect.term
    if isinstance(term, CategoryTerm):
        pairs = zip(term.levels, effect.coefficients, strict=True)
        return quoted([f"{_printable(level)} {value:+.3g}" for level, value in pairs])
    heights = effect.values(term.grid())
    if np.ptp(heights) <= rounding:
        return "flat"
    if term.shape == "linear":
        slope = (heights[-1] - heights[0]) / term.basis.span
        return f"slope {slope:.4g}{UNITS.get(term.axis.kind, '')}"
    if term.shape == "smooth":
        return f"between {heights.min():+.3g} and {heights.max():+.3g}"
    first, last = shown(term.axis, term.basis.knots[[0, -1]])
    doubt = "; direction unsure" if effect.unsure else ""
    return f"{heights[0]:+.3g} at {first} to {heights[-1]:+.3g} at {last}{doubt}"


def summary(model: Model) -> str:
    """A title, the figures of the whole, a line for each term, and any cautions."""
    fit = model.fit
    figures = {
        "rows": f"{fit.n:,}",
        "intercept": f"{fit.intercept:.6g}",
        "df": f"{fit.df:.2f}",
        "sigma": f"{fit.sigma:.4g}",
        "noise": fit.noise.describe(fit.sigma),
    }
    rounding = 1e-9 * (np.nan_to_num(fit.sigma) + max(np.ptp(e.coefficients) for e in fit.effects))
    table = [("term", "shape", "df", "lambda", "effect")]
    for effect in fit.effects:
        name, lam = _printable(effect.term.name), f"{effect.lam:.3g}".replace("nan", "")
        table.append((name, effect.term.shape, f"{effect.df:.2f}", lam, _size(effect, rounding)))
    width = max(len(row[0]) for row in table)
    lines = [
        f"Additive model of {_printable(model.response)}",
        *(f"  {name:<10} {value}" for name, value in figures.items()),
        "",
        *("  {:<{width}}  {:<10}  {:>6}  {:>9}  {}".format(*row, width=width) for row in table),
    ]
    if fit.cautions:
        wrapper = textwrap.TextWrapper(100, initial_indent="  ", subsequent_indent="    ")
        lines += ["", "Cautions:", *map(wrapper.fill, fit.cautions)]
    return "\n".join(lines)

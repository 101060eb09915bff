"""A fit in a few lines of text."""

from mcsgen.curves.axis import Axis
from mcsgen.curves.fit import CurveFit, Fit
from mcsgen.texts import p_in_words

SHOWN_IF_SET = ("penalty", "condition", "curvature", "bounds", "pins", "min_slope")


def _log_scale(axis: Axis) -> str:
    if axis.zero is None:
        return "log10"
    return f"log10; zero is put at {10**axis.zero:g}, a decade below the least dose"


def summary(fit: Fit, **more: str) -> str:
    """A title, then a line for each figure and each option that was set, then the findings."""
    options, statistics = fit.options, fit.statistics
    rows = {
        "rows": f"{statistics.n:,}",
        "direction": statistics.direction or "none (unconstrained)",
        "knots": str(len(fit.curve.basis.knots)),
        "lambda": options.lam_rule.describe(statistics.lam, options.by_model),
        "df": f"{statistics.df:.2f}",
        "sigma": f"{statistics.sigma:.4g}",
    }
    if options.interpolate:
        rows["lambda"] = "0 (through every point)"
    else:
        rows["noise"] = fit.noise.describe(statistics.sigma)
    if (noise := fit.noise).correlation is not None:
        rows["noise"] += f"; serial, and neighbours correlate by {noise.correlation:.2f}"
    if noise.clusters is not None:
        scale = f" on the {options.link.name} scale" * options.is_set("family")
        rows["clusters"] = f"{noise.clusters:,}, which stray by an sd of {noise.between:.3g}{scale}"
    for name in SHOWN_IF_SET:
        if options.is_set(name):
            linked = name in ("curvature", "min_slope") and options.is_set("family")
            scale = f", on the {options.link.name} scale" if linked else ""
            rows[name] = f"{getattr(options, name)}{scale}"
    return laid_out(fit, "Monotone spline", rows | more)


def laid_out(fit: CurveFit, kind: str, rows: dict[str, str]) -> str:
    """A title, then the rows and the scale of x, then the findings."""
    if fit.p_value >= 0:
        rows["p-value"] = f"{p_in_words(fit.p_value)}, of no change along x"
    if fit.curve.axis.kind == "log10":
        rows["x scale"] = _log_scale(fit.curve.axis)
    title = f"{kind} of {fit.labels[1]} on {fit.labels[0]}"
    lines = [title, *(f"  {name:<10} {value}" for name, value in rows.items())]
    if fit.findings:
        lines += ["", "Findings:", *(finding.paragraph() for finding in fit.findings)]
    return "\n".join(lines)

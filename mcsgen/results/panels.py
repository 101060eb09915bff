"""A panel for each curve, on as many pages as they need."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from tqdm import tqdm

from mcsgen import plots
from mcsgen.files import PathLike
from mcsgen.results.contrasts import Key, name_of
from mcsgen.results.entry import Entry, dose_title
from mcsgen.results.table import ratios
from mcsgen.texts import p_in_words, printable

if TYPE_CHECKING:
    from mcsgen import CurveSet

A_PAGE, AN_IMAGE = 20, 48  # panels
LONGEST_TITLE = 44


def y_range(entries: Iterable[Entry]) -> tuple[float, float]:
    """One for all, so that noise does not look like a response. Outliers do not stretch it."""
    ends = []
    for entry in entries:
        rows = entry.fit.observations()
        shown = np.append(rows["y"][~rows["outlier"]], entry.band.fit)
        ends += [shown.min(), shown.max()]
    margin = 0.07 * (max(ends) - min(ends)) or 1.0
    return min(ends) - margin, max(ends) + margin


def captions(curves: "CurveSet", key: Key) -> list[str]:
    """What a curve's panel says of it: its doses or their ratios, and its findings."""
    entry, lines = curves.entries[key], []
    if contrast := curves.contrasts.get(key):
        lines.append(f"one common curve: adjusted p {p_in_words(contrast.p_adjusted, '= ')}")
    for name, dose in (ratios(curves, key) or curves.doses[key]).items():
        if not np.isnan(dose.values).all() or (curves.responds[key] and not contrast):
            lines.append(f"{dose_title(name)} {dose.in_words(entry.fit.log_x)}")
    kinds = dict.fromkeys(["no_response"] * (not curves.responds[key]) + entry.kinds)
    return [*lines, ", ".join(kinds).replace("_", " ")] if kinds else lines


def _draw(curves: "CurveSet", keys: list[Key], ax: Axes, residuals: bool) -> list[str]:
    """One curve, or the quantiles of one group. It gives the lines to stand above them."""
    entries = [curves.entries[key] for key in keys]
    if residuals:
        return [entries[len(keys) // 2].fit.plot_diagnostics(ax).get_title()]
    if contrast := curves.contrasts.get(keys[0]):
        contrast.both.plot(ax)
    else:
        entries[0].fit.plot(ax, entries[0].band)
    if len(keys) > 1:
        plots.add_quantiles(ax, {getattr(e.fit, "quantile", None): e.band for e in entries})
        return []
    for dose in curves.doses[keys[0]].values():
        if not np.isnan(x := dose.values[0]):
            ends = np.where(np.isnan(dose.values[1:]), entries[0].band.x[[0, -1]], dose.values[1:])
            plots.mark_dose(ax, np.array([x, *ends]), entries[0].fit.predict(x))
    return captions(curves, keys[0])


def _panels(curves: "CurveSet", residuals: bool) -> dict[Key, list[Key]]:
    """A few stay in the order of the file. Quantiles share a panel, and so does a reference."""
    found: dict[Key, list[Key]] = {}
    beside = {contrast.reference for contrast in curves.contrasts.values() if not residuals}
    shared = curves.by[-1:] == ["quantile"] and not curves.contrasts
    for key in curves.ranked if len(curves.entries) > A_PAGE and not shared else curves.entries:
        if key not in beside:
            several = shared and getattr(curves.entries[key].fit, "quantile", None)
            found.setdefault(key[:-1] if several else key, []).append(key)
    return found


def _pages(
    curves: "CurveSet", panels: list[tuple[Key, list[Key]]], size: int, residuals: bool
) -> Iterator[Figure]:
    limits = None if residuals or len(panels) == 1 else y_range(curves.entries.values())
    pair = len(panels) == 1 and not residuals and curves.contrasts.get(panels[0][0])
    count = min(len(panels), size) + bool(pair)
    columns = 2 if count == 4 else max(3, round(count**0.5))
    for start in tqdm(range(0, len(panels), size), "Drawing", leave=False, disable=None, delay=2):
        page = panels[start : start + size]
        figure, axes = plots.panels(count, columns, fixed=len(panels) > size)
        for ax, (name, keys) in zip(axes, page, strict=False):
            lines, title = _draw(curves, keys, ax, residuals), printable(name_of(name))
            plots.caption(
                ax, title[: LONGEST_TITLE - 1] + "…" * (len(title) >= LONGEST_TITLE), lines
            )
            ax.set_ylim(limits)
            if len(panels) > size:
                ax.minorticks_off()  # they take half of the time
            if ax is not axes[0] and keys[0] not in curves.contrasts and (key := ax.get_legend()):
                key.remove()
        if pair:
            pair.both.plot_difference(axes.pop())
        for ax in axes[len(page) :]:
            ax.remove()
        yield figure


def save(curves: "CurveSet", path: PathLike, residuals: bool) -> None:
    """Write the pages of a PDF, or one image."""
    panels = list(_panels(curves, residuals).items())
    paged = Path(path).suffix.lower() == ".pdf"
    if not paged and len(panels) > AN_IMAGE:
        warnings.warn(
            f"The plot shows the first {AN_IMAGE} of {len(panels):,} groups. A .pdf takes all.",
            stacklevel=3,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="mcsgen")  # each curve's entry has them
        if paged:
            plots.save_pages(_pages(curves, panels, A_PAGE, residuals), path)
        else:
            (figure,) = _pages(curves, panels[:AN_IMAGE], AN_IMAGE, residuals)
            plots.save_figure(figure, path, dpi=300 if len(panels) == 1 else 150)

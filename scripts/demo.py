"""Load the generator of a training run, and draw its band."""

import sys
import time
import warnings
from pathlib import Path

from mcsgen import MonotoneSpline, load_generator, plots
from mcsgen.generators.generator import Generator

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    generator = load_generator(folder / "generator.safetensors")
    lam = generator.selected_lam
    data = generator.binding.data
    log_x = data.axis.kind == "log10"
    fit = MonotoneSpline(lam, generator.knots, generator.direction, log_x=log_x)
    fit.fit(generator.x, generator.y, data.weights)
    exact = fit.confidence_band(interval="percentile", random_state=0)
    generator.confidence_band(lam)  # the first call also sets up
    start = time.perf_counter()
    band = generator.confidence_band(lam, random_state=0)
    print(f"A band of 2000 replicates at λ = {lam:.3g} took {time.perf_counter() - start:.3f} s.")
    untrained = Generator(generator.network.untrained(), generator.binding)
    with warnings.catch_warnings(action="ignore"):  # that it is unreliable
        before = untrained.confidence_band(lam, random_state=0)
    print(
        f"Its Jaccard overlap with the exact band is {band.jaccard(exact):.4f}; before training, "
        f"{before.jaccard(exact):.4f}."
    )
    figure, (ax,) = plots.panels()
    rows, curve = (generator.x, generator.y), (band.x, band.fit)
    plots.plot_fit(rows, curve, band, generator.binding.labels, log_x, data.axis.zero, ax)
    plots.save_figure(figure, folder / "demo.png")
    print(f"The plot is {folder / 'demo.png'}")

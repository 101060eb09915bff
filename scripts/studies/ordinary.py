"""The default fit and the zoo's posterior on random ordinary data, with their worst sets."""

import numpy as np
import peers
from matplotlib.figure import Figure
from numpy.random import Generator
from scoring import Study, markdown, rmse, streams

from mcsgen import BareSpline, PosteriorSpline
from mcsgen.simulation.ordinary import OrdinarySet, ordinary_set

BLOCK = 250  # data sets a cell
WORST = 12


def _stream(block: int, index: int) -> Generator:
    return next(streams(1, "ordinary", block, index))


def _judged(data: OrdinarySet, rng: Generator) -> list[list[float]]:
    x, y, truth, _ = data
    bands = (
        BareSpline().fit(x, y).confidence_band(x, n_boot=1000, random_state=rng),
        PosteriorSpline().fit(x, y).confidence_band(x),
    )
    best = min(rmse(peer(x, y)(x), truth) for peer in (peers.isotonic, peers.paper))
    slack = 1e-9 * np.ptp(truth)
    held = [(band.lower - slack <= truth) & (truth <= band.upper + slack) for band in bands]
    return [[rmse(band.fit, truth) / best for band in bands], np.mean(held, axis=1).tolist()]


def judged(block: int, count: int) -> list[list[list[float]]]:
    """For each set, both RMSEs over the better peer's, and both coverages."""
    return [_judged(ordinary_set(rng := _stream(block, index)), rng) for index in range(count)]


def flat(rows: int, count: int) -> float:
    """How often `p_value_` is below 0.05 where y is normal noise."""
    sets = ((rng.random(rows), rng.normal(size=rows)) for rng in streams(count, "flat", rows))
    return float(np.mean([BareSpline().fit(*data).p_value_ < 0.05 for data in sets]))


def main() -> None:
    study = Study("ordinary", __doc__)
    blocks, count = (1, WORST) if study.quick else (40, BLOCK)
    found = study.cells(judged, [(block, count) for block in range(blocks)])
    ratios, coverages = np.concatenate(list(found.values())).swapaxes(0, 1)
    figures = (
        ("RMSE over the better peer's, geometric mean", np.exp(np.log(ratios).mean(0)), ".3f"),
        ("sets with over twice its error", np.mean(ratios > 2, 0), ".2%"),
        ("over four times", np.mean(ratios > 4, 0), ".2%"),
        ("coverage", coverages.mean(0), ".3f"),
        ("sets covered under half", np.mean(coverages < 0.5, 0), ".2%"),
    )
    lines = [[name, *(f"{value:{form}}" for value in pair)] for name, pair, form in figures]
    header = [f"{len(ratios):,} data sets", "the default", "`PosteriorSpline`"]
    study.write("overall", markdown(header, lines))

    ratio, coverage = ratios[:, 0], coverages[:, 0]
    figure, rows = Figure((16, 10), layout="constrained"), []
    worst = [*np.argsort(-ratio)[: WORST - 4], *np.argsort(coverage)[:4]]
    for ax, at in zip(figure.subplots(3, 4).flat, worst, strict=True):
        x, y, truth, name = ordinary_set(_stream(*divmod(int(at), count)))
        BareSpline().fit(x, y).plot(ax).plot(x, truth, "k--", linewidth=1)
        ax.set_title(f"{name}\nerror {ratio[at]:.1f} times, covers {coverage[at]:.2f}", size=9)
        rows.append([name, f"{ratio[at]:.2f}", f"{coverage[at]:.2f}"])
    study.write("worst", markdown(["set", "RMSE over the better peer's", "coverage"], rows))
    study.figure("worst", figure)

    sizes = [(rows, 2 if study.quick else 2000) for rows in (6, 12, 30, 100, 1000)]
    shares = [[key[0], f"{share:.1%}"] for key, share in study.cells(flat, sizes).items()]
    study.write("flat", markdown(["rows of flat data", "p below 0.05"], shares))


if __name__ == "__main__":
    main()

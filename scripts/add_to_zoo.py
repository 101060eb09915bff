"""Copy a generator into checkpoints/, with its measured record and its stored outputs."""

import argparse
import hashlib
import json
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from mcsgen import PosteriorSpline, load_generator
from mcsgen.arrays import plain
from mcsgen.files import atomic_path, shipped, write_json, write_text
from mcsgen.generators import catalogue, exports
from mcsgen.generators.generator import Generator
from mcsgen.generators.posterior.generator import Posterior
from mcsgen.simulation.paper import simulate
from mcsgen.training import PriorData, report
from mcsgen.training.posterior.scores import Trial, summarised
from mcsgen.training.random_designs import TEST_SIZES, unseen_cases
from mcsgen.training.records import Scores
from mcsgen.training.reference import References, ValidationSet

STORED_OUTPUTS = Path(__file__).parents[1] / "tests" / "samples" / "zoo"


def headline(scores: Scores) -> catalogue.Baseline:
    """The figures that a record keeps, to five digits."""
    names = "relative_gap", "jaccard", "least_jaccard", "derivative_errors", "against_truth"
    kept = json.dumps({name: scores[name] for name in names if name in scores})
    return json.loads(kept, parse_float=lambda text: float(f"{float(text):.5g}"))


def measured(
    generator: Generator, arguments: argparse.Namespace, weights: bytes
) -> catalogue.Record:
    """The record, with the figures that `scripts/evaluate.py` gives."""
    if generator.universal:
        cases = unseen_cases(TEST_SIZES, 1)
        valid_range = (
            "any data; measured for n from 12 to 100,000 and λ within 100 times the selected one"
        )
    else:
        cases = [ValidationSet.across_range("own data", generator.binding)]
        valid_range = "its own data, with λ from {:.3g} to {:.3g}".format(*generator.lam_range)
    metrics = report.measure_fully(generator, cases, References(), n_boot=2000)
    print(report.describe(metrics))
    return catalogue.Record(
        arguments.name,
        arguments.description,
        arguments.command,
        valid_range,
        sha256=hashlib.sha256(weights).hexdigest(),
        baselines={name: headline(scores) for name, scores in metrics["baselines"].items()},
        **headline(metrics),
    )


def _on_trials(generator: Posterior, trials: list[Trial]) -> catalogue.Baseline:
    gaps, overlaps = np.transpose([trial.likeness(generator) for trial in trials])
    found = summarised([trial.compared(generator) for trial in trials])
    likeness = {"relative_gap": np.median(gaps), "jaccard": overlaps.mean()}
    return headline({**likeness, "least_jaccard": overlaps.min(), "against_truth": found})


def measured_posterior(
    generator: Posterior, arguments: argparse.Namespace, weights: bytes
) -> catalogue.Record:
    """The record, on the data sets that `scripts/evaluate.py` takes."""
    data = PriorData(test_sets=1000)
    data.seed = 1
    trials, (least, most) = data.trials(True, 2000), generator.scope.noise
    return catalogue.Record(
        arguments.name,
        arguments.description,
        arguments.command,
        f"{generator.scope.describe()}; noise from {least:g} to {most:g} times the curve's rise",
        sha256=hashlib.sha256(weights).hexdigest(),
        baselines={"untrained": _on_trials(Posterior(generator.network.untrained()), trials)},
        **_on_trials(generator, trials),
    )


def store_posterior_outputs(generator: Posterior, name: str) -> None:
    """Bands on data that reach every part of the evidence: ties, weights, jumps and pooling."""
    data, cases = PriorData(test_sets=60), []
    trials = sorted(data.trials(True, 40), key=lambda trial: len(trial.x))
    pooled = next(trial for trial in trials if len(np.unique(trial.x)) > 300)
    for trial in (*trials[:36:6], pooled):
        x, y, weights = (np.round(part, 7) for part in (trial.x, trial.y, trial.weights))
        band = PosteriorSpline(generator).fit(x, y, weights).confidence_band(np.linspace(0, 1, 9))
        found = np.round([band.fit, band.lower, band.upper], 7)
        cases.append(plain({"x": x, "y": y, "weights": weights, "band": found}))
    write_text(STORED_OUTPUTS / f"{name}.json", json.dumps(cases) + "\n")


def store_outputs(generator: Generator, name: str) -> None:
    """What the tests hold these weights to from now on."""
    if generator.universal:
        generator = generator.bind(*simulate("cubic", 40, 0.3)[:2])
    lam = generator.selected_lam
    stored = {
        "x": generator.x.tolist(),
        "y": generator.y.tolist(),
        "lam": lam,
        "fit": generator.predict(lam).tolist(),
    }
    write_text(STORED_OUTPUTS / f"{name}.json", json.dumps(stored) + "\n")


def add(arguments: argparse.Namespace) -> None:
    """Write the entry. Given the zoo's own file, it only measures the record again."""
    source = Path(arguments.run)
    source = source / exports.EXPORT_NAME if source.is_dir() else source
    generator, weights = load_generator(source), source.read_bytes()
    if not generator.gives_bands or source.suffix != ".safetensors":
        raise ValueError("The zoo takes an export that gives bands; give a whole run's folder.")
    is_posterior = isinstance(generator, Posterior)
    record = (measured_posterior if is_posterior else measured)(generator, arguments, weights)
    target = shipped("checkpoints") / f"{record.name}.safetensors"
    if source.resolve() != target.resolve():
        with atomic_path(target) as scratch:
            scratch.write_bytes(weights)
        (store_posterior_outputs if is_posterior else store_outputs)(generator, record.name)
    header = {"format": catalogue.FORMAT, "format_version": catalogue.FORMAT_VERSION}
    write_json(target.with_suffix(".json"), header | asdict(record))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="a run's folder, or an export")
    for positional in ("name", "description", "command"):
        parser.add_argument(positional)
    try:
        add(parser.parse_args())
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")

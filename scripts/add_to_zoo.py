"""Copy a generator into checkpoints/, with its measured record and its stored outputs."""

import argparse
import hashlib
import json
import sys
from dataclasses import asdict
from pathlib import Path

from mcsgen import load_generator
from mcsgen.files import atomic_path, shipped, write_json, write_text
from mcsgen.generators import catalogue, storage
from mcsgen.generators.generator import Generator
from mcsgen.simulation.paper import simulate
from mcsgen.training import report
from mcsgen.training.random_designs import TEST_SIZES, unseen_cases
from mcsgen.training.records import Scores
from mcsgen.training.reference import Case, References

STORED_OUTPUTS = Path(__file__).parents[1] / "tests" / "samples" / "zoo"


def headline(scores: Scores) -> catalogue.Baseline:
    """The figures that a record keeps, to five digits."""
    names = "relative_gap", "jaccard", "least_jaccard", "derivative_errors"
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
        cases = [Case.across_range("own data", generator.binding)]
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
    source = source / storage.EXPORT_NAME if source.is_dir() else source
    generator, weights = load_generator(source), source.read_bytes()
    if not generator.gives_bands or source.suffix != ".safetensors":
        raise ValueError("The zoo takes an export that gives bands; give a whole run's folder.")
    record = measured(generator, arguments, weights)
    target = shipped("checkpoints") / f"{record.name}.safetensors"
    if source.resolve() != target.resolve():
        with atomic_path(target) as scratch:
            scratch.write_bytes(weights)
        store_outputs(generator, record.name)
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

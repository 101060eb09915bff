"""Copy a finished run's generator into checkpoints/, with its record and its stored outputs."""

import argparse
import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from mcsgen import load_generator
from mcsgen.files import atomic_path, shipped, write_json, write_text
from mcsgen.generators import catalogue
from mcsgen.simulation.paper import simulate

STORED_OUTPUTS = Path(__file__).parents[1] / "tests" / "samples" / "zoo"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("run", "name", "description", "command"):
        parser.add_argument(name)
    arguments = parser.parse_args()
    run = Path(arguments.run)
    weights, metrics = (
        (run / "generator.safetensors").read_bytes(),
        json.loads((run / "metrics.json").read_bytes()),
    )
    generator = load_generator(run)
    if generator.network.universal:
        valid_range = (
            "any data; measured for n from 12 to 100,000 and λ within 100 times the selected one"
        )
        generator = generator.bind(*simulate("cubic", 40, 0.3)[:2])
    else:
        valid_range = "its own data, with λ from {:.3g} to {:.3g}".format(*generator.lam_range)
    record = catalogue.Record(
        arguments.name, arguments.description, arguments.command, valid_range,
        *(float(f"{metrics[name]:.5g}") for name in ("relative_gap", "jaccard", "least_jaccard")),
        hashlib.sha256(weights).hexdigest(),
    )  # fmt: skip
    with atomic_path(shipped("checkpoints") / f"{record.name}.safetensors") as scratch:
        scratch.write_bytes(weights)
    header = {"format": catalogue.FORMAT, "format_version": catalogue.FORMAT_VERSION}
    write_json(shipped("checkpoints") / f"{record.name}.json", header | asdict(record))
    lam = generator.selected_lam
    stored = {
        "x": generator.x.tolist(),
        "y": generator.y.tolist(),
        "lam": lam,
        "fit": generator.predict(lam).tolist(),
    }
    write_text(STORED_OUTPUTS / f"{record.name}.json", json.dumps(stored) + "\n")

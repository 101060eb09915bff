#!/usr/bin/env bash
# Install the last commit from a built wheel and from a git URL, each in a new environment
# outside the checkout, and use it there.
set -euo pipefail
repository=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$repository" clone
"${PYTHON:-python3}" -m venv builder
builder/bin/pip wheel --quiet --no-deps --wheel-dir dist ./clone
rm -rf clone

for source in "$scratch"/dist/*.whl "git+file://$repository"; do
  echo "Checking $source"
  "${PYTHON:-python3}" -m venv --clear environment
  bin=$scratch/environment/bin
  "$bin/pip" install --quiet --constraint "$repository/constraints.txt" "$source"
  (
    cd "$(mktemp -d "$scratch/work.XXXX")"
    "$bin/mcsgen" example > doses.csv
    "$bin/mcsgen" fit doses.csv --log-x --plot fit.png --out band.csv
    "$bin/mcsgen" fit doses.csv --log-x --generator posterior --save posterior.json
    "$bin/mcsgen" train trainer.max_steps=20 output_dir=run
    "$bin/python" - <<'PYTHON'
from importlib.resources import files

import numpy as np

from mcsgen import MonotoneGAM, PosteriorSpline, load_generator

trained = load_generator("run/generator.safetensors")
bands = [
    generator.confidence_band(0.01, random_state=0)
    for generator in (trained, load_generator("universal").bind(trained.x, trained.y))
]
assert bands[0].jaccard(bands[1]) > 0.97

rng = np.random.default_rng(0)
x = rng.uniform(size=(200, 2))
rise, fall, noise = x[:, 0] ** 2, -x[:, 1], rng.normal(0, 0.1, 200)
for estimator, columns, truth in (
    (MonotoneGAM(["increasing", "decreasing"]), x, rise + fall),
    (PosteriorSpline("posterior"), x[:, 0], rise),
):
    band = estimator.fit(columns, truth + noise).confidence_band(columns)
    assert np.sqrt(np.mean((band.fit - truth) ** 2)) < 0.05, estimator
    assert np.mean((band.lower <= truth) & (truth <= band.upper)) > 0.6, estimator
assert PosteriorSpline.load("posterior.json").direction_ == "increasing"
assert files("mcsgen").joinpath("py.typed").is_file()
PYTHON
  )
done
echo "Both installs work."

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
    "$bin/mcsgen" train trainer.max_steps=20 output_dir=run
    "$bin/python" - <<'PYTHON'
from importlib.resources import files

from mcsgen import load_generator

trained = load_generator("run/generator.safetensors")
bands = [
    generator.confidence_band(0.01, random_state=0)
    for generator in (trained, load_generator("universal").bind(trained.x, trained.y))
]
assert bands[0].jaccard(bands[1]) > 0.97
assert files("mcsgen").joinpath("py.typed").is_file()
PYTHON
  )
done
echo "Both installs work."

import json
import os
import shutil

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from safetensors.torch import load_file, save_file

from mcsgen import MonotoneSpline, fit_many, list_generators, load_generator
from mcsgen.generators import catalogue, storage
from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.universal import Universal
from mcsgen.generators.universal_band import compiled_solver
from mcsgen.simulation.random_data import unseen_data
from tests.helpers import ROOT, SAMPLES, python

IMITATORS = [record for record in list_generators() if not record.against_truth]


@pytest.fixture(scope="module")
def universal():
    return load_generator("universal")


def overlap(generator, lam, x=None, n_boot=200):
    exact = MonotoneSpline(lam, generator.knots, generator.direction).fit(generator.x, generator.y)
    band = exact.confidence_band(x, n_boot=n_boot, interval="percentile", random_state=1)
    return generator.confidence_band(lam, x, n_boot=n_boot, random_state=1).jaccard(band)


@pytest.mark.filterwarnings("ignore:At lam")
@pytest.mark.parametrize("record", IMITATORS, ids=lambda record: record.name)
def test_every_zoo_entry_gives_its_stored_outputs_and_nears_its_record(record):
    stored, generator = (
        json.loads((SAMPLES / "zoo" / f"{record.name}.json").read_text()),
        load_generator(record.name),
    )
    if record.name == "universal":
        generator = generator.bind(stored["x"], stored["y"])
    assert_array_equal(generator.y, stored["y"])
    assert_allclose(generator.predict(stored["lam"]), stored["fit"], atol=2e-5)
    assert overlap(generator, stored["lam"], generator.x, 1000) > record.least_jaccard - 0.01


def test_a_record_has_baselines_and_derivatives_and_an_older_one_opens(tmp_path, monkeypatch):
    for record in IMITATORS:
        assert record.jaccard >= record.baselines["untrained"]["jaccard"]
        assert 0 < record.derivative_errors["lam_median"] < record.derivative_errors["lam_worst"]
    shutil.copy(SAMPLES / "zoo-record-v1.json", tmp_path)
    monkeypatch.setattr(catalogue, "shipped", lambda _: tmp_path)
    (old,) = set(list_generators())
    assert (old.name, old.jaccard, old.derivative_errors) == ("cubic", 0.99962, None)


def test_saving_a_loaded_generator_gives_its_file_again(tmp_path, universal, cubic):
    for name, generator in (
        ("cubic", load_generator("cubic")),
        ("universal", universal.bind(*cubic)),
    ):
        generator.save(tmp_path / name)
        assert (tmp_path / name).read_bytes() == catalogue.verified_path(name).read_bytes()


def test_the_zoo_is_whole_and_small():
    names = {record.name for record in list_generators()}
    assert names == {"universal", "logistic", "exp", "cubic", "sine", "paper_mlp", "posterior"}
    assert sum(path.stat().st_size for path in (ROOT / "checkpoints").iterdir()) < 8e6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "x", "y"), list(unseen_data((12, 200), 3)), ids=lambda value: str(value)[:30]
)
def test_universal_bands_match_exact_ones_on_unseen_data(universal, name, x, y):
    generator = universal.bind(x, y)
    assert min(overlap(generator, generator.selected_lam * f, x) for f in (0.01, 100)) > 0.97


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_universal_on_the_polarization_data(universal, ph):
    generator = universal.bind(*ph)
    assert generator.direction == "decreasing"
    assert overlap(generator, 6.15e-10) > 0.97


def test_universal_ignores_units_direction_and_row_order(universal, cubic):
    x, y = cubic
    expected = universal.bind(x, y).predict(1e-4)
    moved = universal.bind(1e9 + 3600 * x[::-1], 1e6 - 1e-2 * y[::-1])
    assert_allclose((1e6 - moved.predict(1e-4)[::-1]) / 1e-2, expected, atol=1e-5)
    assert_allclose(moved.predict(1e-4, -1e8 * y[::-1])[::-1], -1e8 * expected, atol=1e3)


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_universal_takes_dates_weights_and_constant_y(universal, cubic):
    days, weights = np.datetime64("2024-01-01") + np.arange(80), 1 + np.arange(80) % 3
    generator = universal.bind(days, np.sort(cubic[1]), sample_weight=weights)
    assert_allclose(
        generator.predict(0.01),
        MonotoneSpline(0.01).fit(days, generator.y, weights).predict(days),
        atol=1e-5,
    )
    flat = universal.bind(cubic[0], np.full(80, 2.0)).confidence_band(0.01, n_boot=50)
    assert_allclose([flat.lower, flat.upper], 2)


def test_predict_takes_many_responses_or_many_lam():
    generator = load_generator("cubic")
    x, lams = generator.x, np.geomspace(*generator.lam_range, 3)
    rows = generator.y + np.random.default_rng(0).normal(0, 0.1, (3, 100))
    assert_allclose(
        generator.predict(lams[0], rows), fit_many(x, rows, lams[0]).predict(x), atol=5e-3
    )
    assert_allclose(generator.predict(lams, rows), fit_many(x, rows, lams).predict(x), atol=5e-3)
    assert_allclose(generator.predict(lams)[1], generator.predict(lams[1]), atol=1e-5)
    assert np.shape(generator.predict(lams[0], x=0.5)) == ()
    assert generator.predict(lams[0], rows, []).shape == (3, 0)


def test_a_poor_network_is_monotone_unpolished_and_warns():
    trained = load_generator("paper_mlp")
    generator, lam = Generator(trained.network.untrained(), trained.binding), trained.selected_lam
    assert np.diff(generator.predict(lam, x=np.linspace(-2, 2, 500))).min() >= 0
    assert np.abs(generator.predict(lam) - trained.predict(lam)).max() > 0.1
    with pytest.warns(UserWarning, match="miss the optimum"):
        generator.confidence_band(lam, n_boot=100)


def test_misuse_is_explained(universal):
    generator = load_generator("cubic")
    for call, message in (
        (lambda: generator.predict(1.0), "range 0.0003355 to 0.1353"),
        (lambda: generator.confidence_band(1e-9), "range"),
        (lambda: generator.predict(0.01, np.ones(99)), "length 100"),
        (lambda: generator.bind([1, 2], [1, 2]), "universal"),
        (lambda: universal.predict(0.01), "bind"),
        (lambda: load_generator("univrsal"), "universal, cubic"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(UserWarning, match="far from"):
        generator.predict(0.01, generator.y + 3)


class Payload:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_loading_runs_no_code(tmp_path):
    torch.save({"mcsgen": Payload(tmp_path / "ran")}, tmp_path / "bad.ckpt")
    with pytest.raises(ValueError, match="could run code"):
        load_generator(tmp_path / "bad.ckpt")
    assert not (tmp_path / "ran").exists()
    with pytest.raises(ValueError, match="not part of this mcsgen"):
        storage._network_class("os.system", None, "file")


@pytest.mark.parametrize("name", ["generator-v1.safetensors", "checkpoint-v1.ckpt"])
def test_version_1_opens_and_a_damaged_copy_says_so(tmp_path, name):
    expected = json.loads((SAMPLES / "expected.json").read_text())[name]
    generator, raw = load_generator(SAMPLES / name), (SAMPLES / name).read_bytes()
    assert_allclose(generator.predict(0.001, x=[-0.5, 0, 0.5]), expected, atol=1e-5)
    flipped = raw.replace(generator.y[:1].tobytes(), bytes(8))
    for content, cause in ((raw[:-200], "truncated"), (b"", "truncated"), (flipped, "damaged")):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(ValueError, match=cause):
            load_generator(tmp_path / name)


def test_foreign_and_newer_files_say_which(tmp_path):
    tensors = load_file(SAMPLES / "generator-v1.safetensors")
    newer = {"mcsgen": json.dumps({"format": "mcsgen-generator", "format_version": 2})}
    for metadata, cause in ((None, "another program"), (newer, "newer format")):
        save_file(tensors, tmp_path / "other.safetensors", metadata)
        with pytest.raises(ValueError, match=cause):
            load_generator(tmp_path / "other.safetensors")
    with pytest.raises(ValueError, match="neither safetensors"):
        load_generator(SAMPLES / "r_fits.json")


def test_zoo_weights_must_match_their_record(tmp_path, monkeypatch):
    (tmp_path / "cubic.json").write_bytes((ROOT / "checkpoints" / "cubic.json").read_bytes())
    (tmp_path / "cubic.safetensors").write_bytes(
        (ROOT / "checkpoints" / "exp.safetensors").read_bytes()
    )
    monkeypatch.setattr(catalogue, "shipped", lambda _: tmp_path)
    with pytest.raises(ValueError, match="checksum"):
        load_generator("cubic")


def test_inference_loads_no_training_library():
    run = python("-c", """
import sys, mcsgen
mcsgen.load_generator("cubic").confidence_band(0.01)
print(sorted({"lightning", "hydra", "wandb", "cvxpy"} & set(sys.modules)))
""")  # fmt: skip
    assert run.stdout.strip() == "[]", run.stderr


@pytest.mark.parametrize("n", [9, 40])
def test_the_universal_kernel_computes_what_the_network_does(n):
    # Few steps with random weights stop far from the optimum, where every detail shows.
    options = {"steps_per_rung": 2, "local_stiffnesses": [0.1], "stiffnesses": [1.0, 30.0]}
    network, rng = Universal.built(None, options | {"climbs": 1}), np.random.default_rng(n)
    for parameter in network.parameters():
        parameter.data += torch.tensor(rng.normal(0, 0.3, parameter.shape))
    x = np.sort(rng.random(n))
    generator = Generator(network, None).bind(x, rng.normal(-x, 0.1))
    binding = generator.binding
    rhs = binding.equations.project(rng.normal(-x, 1, (19, n)))
    expected = generator.solve(np.array([1e-4]), rhs[None], None)[0]
    assert np.abs(expected - binding.solver(1e-4).solve(rhs)).max() > 0.01
    assert_allclose(-np.sort(compiled_solver(network, binding, 1e-4)(rhs)), expected, atol=1e-5)

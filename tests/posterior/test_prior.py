import inspect

import numpy as np
import pytest
import yaml

from mcsgen.simulation.prior.curves import CURVES
from mcsgen.simulation.prior.designs import DESIGNS
from mcsgen.simulation.prior.errors import NOISE
from mcsgen.simulation.prior.prior import Prior
from tests.helpers import ROOT, rngs


def test_the_config_spells_out_the_default_prior():
    config = yaml.safe_load((ROOT / "configs/data/prior.yaml").read_text())["prior"]
    assert config.keys() == inspect.signature(Prior).parameters.keys()
    more = yaml.safe_load((ROOT / "configs/experiment/posterior_messy.yaml").read_text())
    for key, kinds in (("curves", CURVES), ("designs", DESIGNS), ("noise", NOISE)):
        assert config[key].keys() | more["data"]["prior"].get(key, {}).keys() == kinds.keys()
    for seed in range(20):
        drawn = [
            prior.sample(rng, prior.design(rng), np.zeros(1), 5).y
            for prior, rng in ((p, np.random.default_rng(seed)) for p in (Prior(), Prior(**config)))
        ]
        np.testing.assert_array_equal(*drawn)


@pytest.mark.parametrize("name", CURVES)
def test_a_familys_curves_rise_by_one_and_its_noise_has_the_size_asked_for(name):
    prior = Prior({name: 1}, noise={"normal": 1}, noise_range=(0.1, 0.1), weighted=1, turning=0)
    errors = []
    for rng in rngs(15):
        design = prior.design(rng)
        y, truth, families = prior.sample(rng, design, design.u, 4)
        assert set(families) == {name} and np.diff(truth).min() > -1e-9
        np.testing.assert_allclose(truth[:, -1], name != "flat")
        errors.extend(((y - truth) * np.sqrt(design.weights)).ravel())
    assert np.median(np.abs(errors)) == pytest.approx(0.0675, rel=0.1)


@pytest.mark.parametrize("name", NOISE)
def test_noise_has_mean_zero(name):
    u = np.linspace(0, 1, 500)
    assert abs(np.mean([NOISE[name](rng, u, u**2) for rng in rngs(60)])) < 0.025


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"curves": {"sigmod": 1}}, "choose from .*'sigmoid'"),
        ({"noise": {"normal": 0}}, "Every share in noise is 0"),
        ({"designs": {"even": -1}}, "designs.even=-1 must be a share"),
        ({"rows": (50, 20)}, r"must be \[least, most\]"),
        ({"weighted": 12}, "share from 0 to 1"),
        ({"curves": {lambda rng, u: np.sin(6 * u): 1}}, "falls somewhere"),
        ({"curves": {lambda rng, u: u[1:]: 1}}, "finite numbers"),
        ({"designs": {lambda rng, n: np.arange(n) % 3: 1}}, "at least 4 distinct x"),
    ],
)
def test_a_faulty_prior_is_refused(arguments, message):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=message):
        prior = Prior(**arguments)
        prior.sample(rng, prior.design(rng), np.linspace(0, 1, 9), 3)


def test_ordinary_data_rise_and_scatter_about_their_truth():
    prior, errors = Prior(ordinary=1), []
    for rng in rngs(40):
        design = prior.design(rng)
        y, truth, _ = prior.sample(rng, design, design.u, 8)
        assert np.diff(truth).min() > -1e-9
        errors += [*((y - truth).sum(1) / np.linalg.norm(y - truth, axis=1))]
    assert abs(np.mean(errors)) < 0.2 and np.std(errors) < 1.3

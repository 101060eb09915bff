"""The parts of training, under a Trainer that the user makes."""

import csv
import pickle
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from numpy.testing import assert_allclose, assert_array_equal

from mcsgen import MonotoneSpline, load_generator
from mcsgen.generators.networks.paper_mlp import PaperMLP
from mcsgen.generators.networks.preconditioned import Preconditioned
from mcsgen.generators.networks.universal import Universal
from mcsgen.simulation.paper import simulate
from mcsgen.training import (
    ArrayData,
    BandCheck,
    BootstrapGenerator,
    PointCheck,
    PointGenerator,
    ProgressBar,
    RandomDesigns,
    SimulatedData,
    UniversalGenerator,
    building,
    progress,
)
from mcsgen.training.settings import resolved
from tests.helpers import ROOT, SAMPLES, TINY, config, train

SILENT = dict.fromkeys(
    ("logger", "enable_progress_bar", "enable_model_summary", "enable_checkpointing"), False
)


def trainer(**options):
    return Trainer(**{"accelerator": "cpu", "max_epochs": 2} | SILENT | options)


def small(**options):
    return SimulatedData(**{"n": 30, "knots": 6, "steps_per_epoch": 3} | options)


def fitted(module, data=None, **options):
    used = trainer(**options)
    used.fit(module, data or small())
    return used


def assert_same_weights(one, other):
    torch.testing.assert_close(one.state_dict(), other.state_dict(), rtol=0, atol=0)


@pytest.fixture(scope="module")
def point():
    module = PointGenerator()
    fitted(module)
    return module


@pytest.mark.filterwarnings("ignore:Starting from v1.9.0")
def test_the_documented_example_trains_saves_and_loads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, made = (ROOT / "docs" / "trainer.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], made)
    x, y, generator, used = (made[name] for name in ("x", "y", "generator", "trainer"))
    assert used.global_step == 150
    assert_same_weights(generator.network, load_generator("generator.safetensors").network)
    exact = MonotoneSpline(generator.selected_lam, generator.knots).fit(x, y)
    assert_allclose(generator.predict(generator.selected_lam), exact.predict(x), atol=1e-3)
    (found,) = used.validate(made["module"], made["data"], verbose=False)
    assert set(found) == {"relative_gap", "fitness_ratio", "jaccard"}
    untrained = PointGenerator(generator.network.untrained(), made["data"].binding)
    (before,) = used.validate(BootstrapGenerator.from_point(untrained), made["data"], verbose=False)
    assert found["jaccard"] > before["jaccard"] > 0.9


def test_the_parts_give_the_weights_that_train_gives(tmp_path):
    train(tmp_path, *TINY)
    first = PointGenerator()
    fitted(first, small(steps_per_epoch=50), max_steps=4)
    second = BootstrapGenerator.from_point(first)
    fitted(second, small(steps_per_epoch=50), max_steps=4)
    assert_same_weights(second.network, load_generator(tmp_path).network)


@pytest.mark.parametrize(
    "overrides",
    [["data=table", f"data.path='{ROOT}/mcsgen/simulation/doses.csv'"], ["experiment=universal"]],
)
def test_the_defaults_are_those_of_the_configs(tmp_path, overrides):
    settings = resolved(config(tmp_path, *overrides))
    data = building.build_data(settings)
    default, configured = data.default_network(data.sizes), building.build_network(settings, data)
    assert default.stiffnesses == configured.stiffnesses
    assert default.shared.shape == configured.shared.shape
    assert default.default_lr == settings.model.optimizer.lr
    assert default.default_gradient_clip == settings.model.gradient_clip
    if default.universal:
        assert (RandomDesigns().plans, RandomDesigns().row_counts) == (data.plans, data.row_counts)


@pytest.mark.parametrize("form", ["partial", "instance"])
def test_a_network_in_any_form_comes_back_from_its_files(tmp_path, form):
    x, y, _ = simulate("cubic", 30, 0.2)
    data = ArrayData(pd.Series(x, name="dose"), -y, knots=5, steps_per_epoch=2)
    network = partial(PaperMLP, width=7) if form == "partial" else PaperMLP(data.sizes, np.int64(7))
    module = PointGenerator(network=network, lr=np.float32(0.5), soft_sort_strength=2)
    fitted(module, data).save_checkpoint(tmp_path / "last.ckpt", weights_only=form == "partial")
    module.generator().save(tmp_path / "g.safetensors")
    again = PointGenerator.load_from_checkpoint(tmp_path / "last.ckpt")
    assert dict(again.hparams) == dict(module.hparams)
    for generator in (again.generator(), load_generator(tmp_path / "g.safetensors")):
        assert (generator.direction, generator.binding.labels) == ("decreasing", ("dose", "y"))
        assert_same_weights(generator.network, module.network)


def test_later_training_changes_neither_the_first_stage_nor_a_generator(point):
    before, module = point.generator(), BootstrapGenerator.from_point(point, lr=0.1)
    taken = module.generator()
    fitted(module)
    for network in (point.network, taken.network, module.frozen):
        assert_same_weights(network, before.network)
    assert not torch.equal(module.network.shared, before.network.shared)


def test_a_version_1_checkpoint_loads_as_a_module():
    module = PointGenerator.load_from_checkpoint(SAMPLES / "checkpoint-v1.ckpt")
    assert_array_equal(
        module.generator().predict(0.01),
        load_generator(SAMPLES / "checkpoint-v1.ckpt").predict(0.01),
    )


@pytest.mark.parametrize(
    ("options", "every"),
    [({}, 3), ({"precision": "64-true"}, 3), ({"accumulate_grad_batches": 2}, 3), ({}, None)],
)
@pytest.mark.filterwarnings("ignore:Be aware that when")
def test_a_checkpoint_resumes_to_the_same_weights(tmp_path, point, options, every):
    saver = ModelCheckpoint(tmp_path, "{step}", save_top_k=-1, every_n_train_steps=every)
    whole, resumed = BootstrapGenerator.from_point(point), BootstrapGenerator()
    fitted(whole, callbacks=[saver], enable_checkpointing=True, **options)
    trainer(**options).fit(resumed, small(), ckpt_path=tmp_path / "step=3.ckpt")
    assert_same_weights(resumed, whole)
    assert whole.network.shared.dtype == (
        torch.float64 if "precision" in options else torch.float32
    )
    assert whole.generator().network.shared.dtype == torch.float32


class Batches(Callback):
    def __init__(self):
        self.lams = []

    def on_train_batch_start(self, trainer, module, batch, index):
        self.lams.append(tuple(batch.programme.lam.flatten().tolist()))


def test_data_pickle_with_their_true_curve():
    x, _, truth = simulate("step", 30, 0.2, 5)
    assert_array_equal(
        pickle.loads(pickle.dumps(small(curve="step", seed=5))).case.truth(x), truth(x)
    )


def test_accumulated_batches_are_new_draws():
    seen = Batches()
    assert fitted(PointGenerator(), callbacks=[seen], accumulate_grad_batches=4).global_step == 6
    assert len(set(seen.lams)) == 24


def test_seed_everything_decides_weights_and_batches(monkeypatch):
    found = []
    for seed in "112":
        monkeypatch.setenv("PL_GLOBAL_SEED", seed)  # all that seed_everything leaves for us
        module, seen = PointGenerator(), Batches()
        fitted(module, callbacks=[seen], max_steps=1)
        found.append((seen.lams[0], module.network.layers[0].weight[0].item()))
    assert found[0] == found[1] and not set(found[0]) & set(found[2])


@pytest.mark.filterwarnings("ignore:Checkpoint directory", "ignore:The number of training")
def test_a_logger_and_a_monitor_get_the_loss_and_the_checks(tmp_path, point):
    saver = ModelCheckpoint(tmp_path, monitor="val/jaccard", mode="max")
    fitted(
        BootstrapGenerator.from_point(point),
        logger=CSVLogger(tmp_path),
        callbacks=[BandCheck(40), saver],
        enable_checkpointing=True,
    )
    with next(tmp_path.rglob("metrics.csv")).open() as file:
        rows = list(csv.DictReader(file))
    assert [row["step"] for row in rows] == ["3", "6"] and float(rows[0]["bootstrap/loss"]) > 0
    assert saver.best_model_score == pytest.approx(max(float(row["val/jaccard"]) for row in rows))


def test_redirected_progress_is_a_few_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 1e9)
    fitted(PointGenerator(), max_epochs=20, callbacks=[ProgressBar()], enable_progress_bar=True)
    out, err = capsys.readouterr()
    lines = out.splitlines()
    assert (lines[0], lines[-1]) == ("point 1/20, step 3", "point 20/20, step 60")
    assert len(lines) == 2 and "\r" not in out + err


@pytest.mark.parametrize("options", [{"fast_dev_run": True}, {"val_check_interval": 2}])
def test_other_options_work(point, options):
    used = fitted(BootstrapGenerator.from_point(point), callbacks=[PointCheck()], **options)
    assert used.callback_metrics["val/relative_gap"] < 1e-3


def test_the_universal_generator_trains_too(tmp_path):
    data = RandomDesigns([{"knots": 6, "designs": 2, "batch": 1}], 2, [12], steps_per_epoch=1)
    tiny = partial(Universal, climbs=1, extra_climbs=0, steps_per_rung=1)
    module = UniversalGenerator(tiny)
    fitted(module, data, precision="64-true").save_checkpoint(tmp_path / "u.ckpt")
    generator = UniversalGenerator.load_from_checkpoint(tmp_path / "u.ckpt").generator()
    assert not torch.equal(generator.network.shared, tiny().shared)
    x, y, _ = simulate("cubic", 30, 0.2)
    assert_allclose(
        generator.bind(x, y).predict(0.01), MonotoneSpline(0.01).fit(x, y).predict(x), atol=0.01
    )


@pytest.mark.filterwarnings("ignore:You passed `Trainer")
@pytest.mark.filterwarnings("ignore:You defined a")
def test_misuse_is_explained(tmp_path, point):
    stored = SAMPLES / "checkpoint-v1.ckpt"
    for call, message in (
        (lambda: fitted(PointGenerator(), precision="bf16-mixed"), "precision='bf16-mixed'"),
        (lambda: fitted(PointGenerator(), precision="16-mixed"), "precision=.*16-mixed"),
        (lambda: fitted(PointGenerator(), precision="bf16-true"), "precision='bf16-true'"),
        (lambda: fitted(PointGenerator(), max_epochs=-1), "schedule='constant'"),
        (lambda: fitted(BootstrapGenerator.from_point(point), small(sigma=0.3)), "differ in y"),
        (lambda: fitted(PointGenerator(Preconditioned(small(knots=5).sizes))), "data.sizes"),
        (lambda: fitted(PointGenerator(), RandomDesigns()), "ArrayData"),
        (lambda: trainer().fit(PointGenerator(), [1, 2]), "ArrayData"),
        (lambda: trainer().fit(PointGenerator(), small(sigma=1), ckpt_path=stored), "other data"),
        (lambda: PointGenerator(torch.nn.Linear(1, 1)), "subclass"),
        (lambda: PointGenerator(lr=-1), "lr"),
        (lambda: PointGenerator(Preconditioned(small().sizes, stiffnesses=range(1, 3))), "store"),
        (lambda: PointGenerator().generator(), "no data yet"),
        (lambda: BootstrapGenerator.from_point(PointGenerator()), "no data yet"),
        (lambda: BootstrapGenerator.load_from_checkpoint(stored), "with PointGenerator"),
        (lambda: PointGenerator.load_from_checkpoint(tmp_path / "no.ckpt"), "No such file"),
        (lambda: ArrayData([1, 2, 3], [1, 2, 3]), "at least 4"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(UserWarning, match="from_point"):
        fitted(BootstrapGenerator(), max_steps=1)
    with pytest.warns(UserWarning, match="BandCheck measures nothing"):
        fitted(PointGenerator(), callbacks=[BandCheck()], max_steps=1)

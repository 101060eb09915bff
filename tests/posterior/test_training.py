import json
import re

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_dir
from lightning import Callback, Trainer
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

from mcsgen import FitWarning, PosteriorSpline, load_generator
from mcsgen.generators.networks.posterior import NetworkOutput, PosteriorNetwork
from mcsgen.generators.posterior.summary import LEVELS
from mcsgen.training import (
    PosteriorCheck,
    PosteriorGenerator,
    PriorData,
    RandomDesigns,
    UniversalGenerator,
)
from mcsgen.training import train as train_config
from mcsgen.training.muon import orthogonalised
from mcsgen.training.posterior import report
from mcsgen.training.posterior.batches import Batch
from mcsgen.training.posterior.loss import posterior_loss
from tests.helpers import QUIET, ROOT, TINY_POSTERIOR, code_blocks, train


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """The sweep's test draws them."""
    monkeypatch.setattr(report, "_draw", lambda *_: None)


class Crash(Callback):
    armed = True

    def on_train_batch_end(self, trainer, *_):
        if Crash.armed and trainer.global_step == 3:
            raise RuntimeError("power cut")


@pytest.mark.filterwarnings("ignore:The generator (lost|did not)")
def test_a_resumed_run_ends_with_the_weights_of_an_unbroken_one(tmp_path, monkeypatch):
    overrides = ["experiment=posterior_messy", *TINY_POSTERIOR, "model.steps_per_epoch=2"]
    overrides.append("+callbacks.crash._target_=tests.posterior.test_training.Crash")
    with pytest.raises(RuntimeError, match="power cut"):
        train(tmp_path / "broken", *overrides)
    monkeypatch.setattr(Crash, "armed", False)
    resumed, whole = (train(tmp_path / name, *overrides) for name in ("broken", "whole"))
    assert resumed["history"] == whole["history"] and len(whole["history"]["posterior"]) == 2
    assert json.loads((tmp_path / "whole" / "metrics.json").read_text()) == whole
    last = [
        (tmp_path / name / "checkpoints/last.safetensors").read_bytes()
        for name in ("broken", "whole")
    ]
    assert last[0] == last[1]
    with pytest.raises(ValueError, match=r"data\.prior\.curves\.line was 10 and is now 0"):
        train(tmp_path / "whole", *overrides, "data.prior.curves.line=0")


def test_the_documented_laboratory_learns_its_curves_and_warns_of_others(tmp_path, monkeypatch):
    (source,) = (block for block in code_blocks("docs/prior.md", "python") if "def " in block)
    (tmp_path / "assay.py").write_text(source)
    (tmp_path / "conf" / "data").mkdir(parents=True)
    (tmp_path / "conf/data/assay.yaml").write_text(code_blocks("docs/prior.md", "yaml")[0])
    monkeypatch.chdir(tmp_path)
    line = re.search(
        "mcsgen train --config-dir conf (.*)", "".join(code_blocks("docs/prior.md", "sh"))
    )
    short = ["trainer.max_steps=200", "data.validation_sets=2", "data.test_sets=30", "n_boot=100"]
    with initialize_config_dir(str(ROOT / "configs"), version_base="1.3"):
        search = f"hydra.searchpath=['file://{tmp_path / 'conf'}']"
        figures = train_config(compose("train", [search, *line[1].split(), *QUIET, *short]))
    assert figures["score_ratio"] < min(1, figures["baselines"]["untrained"]["score_ratio"])
    assert [row["family"] for row in figures["by_family"]] == ["two_sites"]
    with pytest.warns(FitWarning, match="prior: they have 200 rows, against .*200 distinct x"):
        PosteriorSpline("assay").fit(x := np.linspace(0, 1, 200), x + 0.05 * np.sin(1e4 * x**2))


@pytest.mark.filterwarnings("ignore")
def test_the_parts_work_with_a_trainer_of_your_own(tmp_path, cubic):
    data = PriorData({"rows": (10, 30)}, 1, 200, 2, 3, steps_per_epoch=2)
    module = PosteriorGenerator(PosteriorNetwork(None, 8, 8, 4, 1))
    trainer = Trainer(
        max_epochs=1, callbacks=[PosteriorCheck(40)], logger=False, enable_checkpointing=False,
        enable_progress_bar=False, enable_model_summary=False,
    )  # fmt: skip
    trainer.fit(module, data)
    (found,) = trainer.test(module, data, verbose=False)
    expected = report.measure(module.generator(), data.trials(True, 40))
    assert found == pytest.approx({name: expected[name] for name in report.COLUMNS}, rel=1e-5)
    trainer.save_checkpoint(path := tmp_path / "last.ckpt")
    loaded = PosteriorGenerator.load_from_checkpoint(path).generator()
    fits = [PosteriorSpline(one).fit(*cubic).coef_ for one in (module.generator(), loaded, path)]
    assert_array_equal(fits[1:], [fits[0]] * 2)
    assert load_generator(path).scope.rows[1] == 30
    with pytest.raises(ValueError, match="Open it with PosteriorGenerator"):
        UniversalGenerator.load_from_checkpoint(path)
    with pytest.raises(ValueError, match="takes its data as PriorData"):
        trainer.fit(PosteriorGenerator(), RandomDesigns())


@pytest.mark.parametrize("overrides", ["model=posterior", "model=universal data=prior"])
def test_a_model_and_data_of_different_kinds_are_refused(tmp_path, overrides):
    with pytest.raises(ValueError, match="experiment=posterior"):
        train(tmp_path, *overrides.split())


def test_the_loss_is_least_at_the_true_quantiles():
    truth = torch.tensor(ndtri((np.arange(4000) + 0.5) / 4000), dtype=torch.float32)[:, None]
    ones, none = torch.ones(4000, 2), torch.zeros(4000, 1)
    batch = Batch(None, None, None, truth * ones, ones, ones[0] / 2, none, none, none[:, 0])

    def slope(factor):
        spreads = torch.tensor(factor * ndtri((1 + LEVELS) / 2)).float().requires_grad_()
        answer = NetworkOutput(0 * ones, spreads.expand(4000, 2, 2, 5), torch.zeros(4000, 1, 2, 5))
        return torch.autograd.grad(posterior_loss(answer, batch), spreads)[0]

    assert (slope(0.9) < -0.003).all() and (slope(1.1) > 0.003).all()
    assert_allclose(slope(1), 0, atol=1e-3)


def test_muons_step_is_near_the_orthogonal_factor():
    matrices = torch.randn(2, 30, 12, generator=torch.Generator().manual_seed(0))
    left, _, right = torch.linalg.svd(matrices, full_matrices=False)
    assert_allclose(left.mT @ orthogonalised(matrices) @ right.mT, [np.eye(12)] * 2, atol=0.35)

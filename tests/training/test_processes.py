"""Training as a program: signals, DDP, multiruns and W&B."""

import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
import torch
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from lightning import Callback

from mcsgen import load_generator
from mcsgen.training.__main__ import _quoted, main
from mcsgen.training.resuming import StoppedError
from tests.helpers import QUIET, ROOT, TINY, TINY_POSTERIOR, python, train

LONGER = [
    *TINY,
    "trainer.max_steps=60",
    "model.steps_per_epoch=10",
    "callbacks.band_check.n_boot=40",
]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    return train(folder, *LONGER)["history"], load_generator(folder).network.state_dict()


def assert_resumes(folder, unbroken):
    assert not (folder / "generator.safetensors").exists()
    assert train(folder, *LONGER)["history"] == unbroken[0]
    torch.testing.assert_close(
        load_generator(folder).network.state_dict(), unbroken[1], rtol=0, atol=0
    )


class Interrupt(Callback):
    def __init__(self, stage, number):
        self.stage, self.number = stage, number

    def on_train_batch_end(self, trainer, module, *_):
        if module.stage == self.stage and trainer.global_step == 23:
            if not self.number:
                raise SystemError  # as a kill does, it leaves the last epoch's checkpoint
            signal.raise_signal(self.number)


@pytest.mark.parametrize("stage", ["point", "bootstrap"])
@pytest.mark.parametrize("number", [0, int(signal.SIGINT)])
def test_a_broken_run_resumes_to_the_same_weights(tmp_path, unbroken, stage, number):
    breaker = f"+callbacks.breaker={{_target_:{__name__}.Interrupt,stage:{stage},number:{number}}}"
    with pytest.raises(StoppedError if number else SystemError):
        train(tmp_path, *LONGER, breaker)
    assert torch.load(tmp_path / "checkpoints" / f"{stage}.ckpt")["global_step"] == (
        30 if number else 20
    )
    assert_resumes(tmp_path, unbroken)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signalled_process_fails_and_resumes(tmp_path, unbroken, number, status):
    command = [sys.executable, "scripts/train.py", *QUIET, *LONGER, f"output_dir={tmp_path}"]
    with subprocess.Popen(command, cwd=ROOT) as process:
        while process.poll() is None and not (tmp_path / "checkpoints" / "point.ckpt").exists():
            time.sleep(0.01)
        process.send_signal(number)
        assert process.wait(120) == status
    assert_resumes(tmp_path, unbroken)


class Witness(Callback):
    def on_train_batch_end(self, trainer, module, output, batch, index):
        self.lams = batch.programme.lam.flatten().tolist()

    def on_train_end(self, trainer, module):
        seen = {"lams": self.lams, "weights": module.network.shared.flatten().tolist()}
        seen["gap"] = float(trainer.callback_metrics["val/relative_gap"])
        with open(f"{trainer.default_root_dir}/rank{trainer.global_rank}.json", "w") as file:
            json.dump(seen, file)


def test_ddp_ranks_draw_apart_reduce_metrics_and_export_once(tmp_path):
    witness = f"+callbacks.witness={{_target_:{__name__}.Witness}}"
    run = python(
        "-m", "mcsgen", "train", "trainer=ddp", "trainer.accelerator=cpu", *TINY, witness,
        cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)},
    )  # fmt: skip
    assert run.returncode == 0, run.stderr
    (folder,) = (tmp_path / "outputs").iterdir()
    first, second = (json.loads((folder / f"rank{rank}.json").read_text()) for rank in (0, 1))
    assert not set(first["lams"]) & set(second["lams"])
    assert first["weights"] == second["weights"]
    whole = train(
        tmp_path / "alone",
        *TINY,
        "stages=[bootstrap]",
        f"init_from={folder}",
        "model.optimizer.lr=1e-30",
    )["best"]["bootstrap"]["relative_gap"]
    assert first["gap"] == second["gap"] == pytest.approx(whole, rel=1e-4)
    assert len(list(folder.rglob("*.wandb"))) == len(list(folder.glob("*.safetensors"))) == 1


def test_ddp_trains_a_posterior_generator_over_several_epochs(tmp_path):
    run = python(
        "-m", "mcsgen", "train", "experiment=posterior", "trainer=ddp", "trainer.accelerator=cpu",
        *TINY_POSTERIOR, "model.steps_per_epoch=2", "logger=none", f"output_dir={tmp_path}",
    )  # fmt: skip
    assert run.returncode == 0, run.stderr
    assert "posterior 2/2, step 4" in run.stdout and load_generator(tmp_path).scope.rows[1] == 20


@pytest.mark.parametrize("text", ["C:\\runs\\", "a\\'b", "it's [1]\\\\", "süß, =x"])
def test_any_path_gets_through_hydras_grammar(text):
    assert OverridesParser.create().parse_override(_quoted(f"+data.path={text}")).value() == text


def test_a_folder_that_cannot_be_made_ends_the_program_with_one_line(tmp_path, monkeypatch):
    (tmp_path / "outputs").touch()
    monkeypatch.chdir(tmp_path)
    for arguments in ([], ["output_dir=outputs/a"], ["output_dir='outputs/a b'", "-m"]):
        monkeypatch.setattr(sys, "argv", ["train.py", *arguments])
        with pytest.raises(SystemExit, match=r"^Error: Cannot write to outputs.*output_dir.$"):
            main()


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_a_multirun_gives_each_job_its_own_folder_and_wandb_run(tmp_path, launcher):
    folder, table = (
        tmp_path / "süß [1]",
        shutil.copy(ROOT / "mcsgen/simulation/doses.csv", tmp_path / "ä=b.csv"),
    )
    run = python(
        "scripts/train.py", "-m", f"hydra/launcher={launcher}", "data=table", f"data.path={table}",
        "data.knots=4,5", "stages=[point]", "trainer.max_steps=2", f"output_dir={folder}",
    )  # fmt: skip
    assert run.returncode == 0, run.stderr
    assert [len(load_generator(folder / job).knots) for job in "01"] == [4, 5]
    assert "data.knots=5" in (folder / "1" / ".hydra" / "overrides.yaml").read_text("utf-8")
    assert "\r" not in run.stdout and len(run.stdout.splitlines()) < 30
    assert len({path.name for path in folder.glob("[01]/wandb/*/*.wandb")}) == 2


def test_a_mistake_ends_the_program_without_a_traceback(tmp_path, monkeypatch):
    mistake = [
        "data=table",
        "data.path=a, b.csv",
        "hydra/job_logging=none",
        "hydra/hydra_logging=none",
    ]
    monkeypatch.setattr(sys, "argv", ["train.py", *mistake, f"output_dir={tmp_path}"])
    monkeypatch.setattr(logging, "raiseExceptions", True)  # which the program turns off
    with pytest.raises(SystemExit) as stop:
        main()
    HydraConfig.instance().cfg = None  # or later runs would take this job for theirs
    assert stop.value.code == "Error: Cannot read a, b.csv: there is no such file. Check the path."

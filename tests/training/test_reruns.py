"""A second start into a run's folder: it goes on, or is refused with everything left as it was."""

import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from lightning import Callback

from mcsgen import load_generator
from mcsgen.simulation.paper import simulate
from tests.helpers import SAMPLES, TINY, train

SHORT = [*TINY, "model.network.width=8", "model.steps_per_epoch=2"]
QUICK = [*SHORT, "callbacks.band_check.n_boot=40"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def export(folder):
    return (folder / "generator.safetensors").read_bytes()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    train(folder, *QUICK)
    return folder


@pytest.fixture
def finished(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


@pytest.fixture
def released(tmp_path):
    """A finished run of the first release, without its plots."""
    return shutil.copytree(SAMPLES / "run-v0", tmp_path / "released")


def assert_refused(folder, overrides, message):
    before = contents(folder)
    with pytest.raises(ValueError, match=f"{message}.*resume=false"):
        train(folder, *overrides)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (["+trainer.accumulate_grad_batches=2"], "accumulate_grad_batches was null and is now 2"),
        (["+trainer.precision=64-true"], "trainer.precision"),
        (["trainer.max_steps=6"], "trainer.max_steps was 4 and is now 6"),
        (["trainer.devices=2"], "trainer.devices"),
        (["model.optimizer.lr=0.5"], "model.optimizer.lr"),
        (["data.sigma=0.3"], "data.sigma"),
        (["callbacks.early_stopping.patience=1"], "callbacks.early_stopping.patience was 20"),
        (["callbacks.band_check.n_boot=50"], "band_check"),
        (["init_from={folder}"], "init_from"),
        (["init_from={folder}", "stages=[bootstrap]"], "init_from"),
        (["stages=[point]"], "a bootstrap stage, whose result"),
    ],
)
def test_a_change_that_cannot_hold_is_refused_by_name(finished, change, message):
    assert_refused(finished, [*QUICK, *(one.format(folder=finished) for one in change)], message)


def test_the_same_run_again_keeps_its_result_and_its_record(finished):
    before, first = export(finished), (finished / ".hydra" / "config.yaml").read_bytes()
    seconds = json.loads((finished / "metrics.json").read_text())["training_seconds"]
    assert train(finished, *QUICK, "n_boot=60")["training_seconds"] == seconds
    assert (export(finished), (finished / ".hydra" / "config.yaml").read_bytes()) == (before, first)
    assert yaml.safe_load((finished / ".hydra" / "2" / "config.yaml").read_text())["n_boot"] == 60


@pytest.mark.parametrize(
    ("gone", "message"),
    [("*", "not the checkpoint"), ("bootstrap*", "not the checkpoint"), ("point*", "no point")],
)
def test_a_result_whose_checkpoints_are_gone_is_not_replaced(finished, gone, message):
    for path in (finished / "checkpoints").glob(gone):
        path.unlink()
    assert_refused(finished, QUICK, message)


def test_resume_false_replaces_the_stages_asked_for_and_all_that_followed(finished):
    before, point = export(finished), (finished / "checkpoints" / "point.ckpt").read_bytes()
    train(finished, *QUICK, "stages=[bootstrap]", "model.optimizer.lr=0.1", "resume=false")
    assert export(finished) != before
    assert (finished / "checkpoints" / "point.ckpt").read_bytes() == point
    train(finished, *QUICK, "stages=[point]", "resume=false")
    assert not load_generator(finished).gives_bands and not list(finished.rglob("bootstrap*"))


def test_a_table_counts_by_its_rows_and_so_does_init_from(tmp_path):
    x, y, _ = simulate("cubic", 20, 0.3)
    for name, response in (("a", y), ("copy", y), ("edited", y + (x == x[0]))):
        np.savetxt(tmp_path / f"{name}.txt", np.c_[x, response])
    table, run = ["data=table", *TINY[1:], "stages=[point]"], tmp_path / "run"
    first = train(run, *table, f"data.path={tmp_path}/a.txt")
    assert train(run, *table, f"data.path={tmp_path}/copy.txt") == first
    edited = [*table, f"data.path={tmp_path}/edited.txt"]
    assert_refused(run, edited, "the data differ in y")
    with pytest.raises(ValueError, match=r"init_from=.*differ in y"):
        train(tmp_path / "next", *edited, f"init_from={run}")


def test_a_released_run_is_finished_as_it_stands_and_guarded_too(released):
    for change in ("+trainer.accumulate_grad_batches=2", f"init_from={released}", "stages=[point]"):
        assert_refused(released, [*SHORT, change], "holds a")
    stored, before = json.loads((released / "metrics.json").read_text()), export(released)
    found = train(released, *SHORT)
    assert export(released) == before
    for key in ("history", "training_seconds"):
        assert found[key] == stored[key]
    assert found["jaccard"] == pytest.approx(stored["jaccard"], abs=1e-5)


def test_a_version_1_run_goes_on_to_its_second_stage_and_a_later_one_is_refused(tmp_path):
    path = tmp_path / "checkpoints" / "point.ckpt"
    path.parent.mkdir()
    content = torch.load(SAMPLES / "checkpoint-run-v1.ckpt")
    content["callbacks"]["LastAndBest"]["format_version"] = 2
    torch.save(content, path)
    assert_refused(tmp_path, QUICK, "newer format")
    shutil.copy(SAMPLES / "checkpoint-run-v1.ckpt", path)
    assert train(tmp_path, *QUICK)["history"]["point"] == content["callbacks"]["History"]["rows"]


class Spoil(Callback):
    """Ruins the weights at one step of stage 2, and may break the run off at a later one."""

    def __init__(self, at, kill=None):
        self.at, self.kill = at, kill

    def on_train_batch_start(self, trainer, module, *_):
        if module.gives_bands and trainer.global_step == self.kill:
            raise SystemError
        if module.gives_bands and trainer.global_step == self.at:
            module.network.shared.data.zero_()


def spoil(**options):
    listed = "".join(f",{name}:{value}" for name, value in options.items())
    return f"+callbacks.spoil={{_target_:{__name__}.Spoil{listed}}}"


def test_the_best_checkpoint_is_exported_even_after_a_kill_and_a_move(tmp_path):
    longer = [*QUICK, "trainer.max_steps=7"]
    with pytest.raises(SystemError):
        train(tmp_path / "first", *longer, spoil(at=2, kill=5))
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    found = train(folder, *longer, spoil(at=2))
    rows = found["history"]["bootstrap"]
    assert [row["step"] for row in rows if "jaccard" in row] == [2, 4, 6, 7]
    assert found["best"]["bootstrap"] == rows[0] == max(rows, key=lambda row: row["jaccard"])
    assert found["jaccard"] > found["last"]["jaccard"] + 0.01
    shared = {
        name: load_generator(folder / name).network.shared.max().item()
        for name in ("", "checkpoints/bootstrap-best.ckpt", "checkpoints/last.safetensors")
    }
    assert shared[""] == shared["checkpoints/bootstrap-best.ckpt"] > 1
    assert shared["checkpoints/last.safetensors"] < 0.5


def test_a_run_that_loses_to_its_untrained_self_says_so(tmp_path, caplog):
    caplog.set_level("INFO")
    with pytest.warns(UserWarning, match=r"lost to its untrained self \(Jaccard"):
        assert "untrained" in train(tmp_path, *QUICK, spoil(at=0))["lost_to"]
    names = [line.split("  ")[0] for line in caplog.messages[-1].splitlines()]
    assert names[1].startswith("generator") and {"untrained", "plain sort"} <= set(names)


def test_a_full_disk_leaves_the_last_checkpoint_and_the_run_goes_on(
    original, tmp_path, monkeypatch
):
    write = Path.write_bytes

    def write_until_full(path, content):
        if (tmp_path / "checkpoints" / "bootstrap.ckpt").exists():
            write(path, content[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space.*intact") as error:
        patch.setattr(Path, "write_bytes", write_until_full)
        train(tmp_path, *QUICK)
    assert "\n" not in str(error.value) and not list(tmp_path.rglob("*partial*"))
    train(tmp_path, *QUICK)
    assert export(tmp_path) == export(original)


@pytest.mark.parametrize(
    ("option", "steps"),
    [
        ("+trainer.accumulate_grad_batches=2", [2, 4]),
        ("+trainer.precision=64-true", [2, 4]),
        ("+trainer.check_val_every_n_epoch=5", [2, 4]),
        ("trainer.max_epochs=1", [2]),
    ],
)
def test_a_trainer_option_holds_and_the_last_weights_are_validated(tmp_path, option, steps):
    overrides = [*QUICK, option, "stages=[point]"]
    rows = train(tmp_path, *overrides)["history"]["point"]
    assert [row["step"] for row in rows] == steps and rows[-1]["relative_gap"] < 1e-3
    assert torch.load(tmp_path / "checkpoints" / "point.ckpt")["mcsgen"]["finished"]

"""W&B, against its own settings files and a mock server on loopback."""

import gzip
import json
import os
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import wandb
import yaml
from click.testing import CliRunner
from lightning import Callback
from wandb.cli.cli import cli as wandb_command
from wandb.proto.wandb_internal_pb2 import Record

from mcsgen.simulation.screen import simulated_screen
from mcsgen.training import tracking
from mcsgen.training.run import train as train_config
from mcsgen.training.wandb_session import wandb_mode, wandb_run
from tests.helpers import ROOT, TINY, TINY_POSTERIOR, config

KEY = "0" * 40
SHORT = [*TINY, "stages=[point]"]


class Answer(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        if self.headers.get("content-encoding") == "gzip":
            body = gzip.decompress(body)
        request = json.loads(body) if self.path == "/graphql" else {}
        name, variables = request.get("operationName"), request.get("variables") or {}
        self.server.requests.append((name or self.path, variables))
        project = {"name": "mcsgen", "entity": {"name": "me"}}
        data = {
            "viewer": {"id": "1", "entity": "me", "username": "me"},
            "upsertBucket": {
                "bucket": {"id": "2", "name": variables.get("name"), "project": project}
            },
            "project": None,
            "createRunFiles": {"runID": "2", "uploadHeaders": [], "files": []},
        }
        reply = json.dumps({"data": data}).encode()
        self.send_response(self.server.status)
        self.send_header("content-length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A W&B server, and a user with an empty home whose every W&B address is that server's."""
    wandb.teardown()
    with ThreadingHTTPServer(("127.0.0.1", 0), Answer) as mock:
        mock.requests, mock.status = [], 200
        mock.host = f"127.0.0.1:{mock.server_port}"
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        for name in [*os.environ]:
            if name.startswith(("WANDB_", "NETRC", "XDG_")) or name.lower().endswith("_proxy"):
                monkeypatch.delenv(name)
        for name, value in {
            "HOME": str(tmp_path),
            "WANDB_BASE_URL": f"http://{mock.host}",
            "WANDB_X_STATS_COREWEAVE_METADATA_BASE_URL": f"http://{mock.host}",
            "WANDB_X_DISABLE_MACHINE_INFO": "true",
            "WANDB_ERROR_REPORTING": "false",
        }.items():
            monkeypatch.setenv(name, value)
        monkeypatch.chdir(tmp_path)
        yield mock
        wandb.teardown()
        mock.shutdown()


def log_in(server, home, file=".netrc"):
    (home / file).write_text(f"machine {server.host}\n  login user\n  password {KEY}\n")


def command(*arguments):
    result = CliRunner().invoke(wandb_command, arguments)
    wandb.teardown()  # as the end of its process would
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(("wish", "kept"), [("offline", 1), ("disabled", 0)])
def test_after_wandb_offline_a_logged_in_user_sends_nothing(tmp_path, server, wish, kept):
    log_in(server, tmp_path)
    command(wish)
    train_config(config(tmp_path / "run", *SHORT))
    assert server.requests == []
    assert len(list(tmp_path.glob("run/wandb/offline-*/*.wandb"))) == kept


@pytest.mark.parametrize("mode", ["offline", "auto"])
def test_its_service_is_told_to_send_no_crash_reports(tmp_path, server, monkeypatch, mode):
    started = []

    def refuse(command, **_):
        if command[0] == "git":
            raise FileNotFoundError
        started.append(command)
        raise KeyboardInterrupt  # so no service runs, whatever it was told

    monkeypatch.delenv("WANDB_ERROR_REPORTING")
    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.raises(KeyboardInterrupt), wandb_run(tmp_path, mode=mode):
        pass
    assert "--no-observability" in started[0]


def test_the_global_settings_file_counts_and_only_the_config_overrides_it(tmp_path, server):
    log_in(server, tmp_path)
    (tmp_path / ".config" / "wandb").mkdir(parents=True)
    (tmp_path / ".config" / "wandb" / "settings").write_text("[default]\nmode = offline\n")
    assert (wandb_mode("auto"), server.requests) == ("offline", [])
    assert [wandb_mode("online"), wandb_mode("auto")] == ["online", "offline"]


@pytest.mark.parametrize("login", ["WANDB_API_KEY", ".netrc", "_netrc", "--host"])
def test_every_kind_of_login_goes_online(tmp_path, server, monkeypatch, login):
    if login == "WANDB_API_KEY":
        monkeypatch.setenv(login, KEY)
    elif login == "--host":
        command("login", "--host", f"http://{server.host}", KEY)
        assert server.host in (tmp_path / ".config" / "wandb" / "settings").read_text()
        monkeypatch.delenv("WANDB_BASE_URL")  # the settings file now names the mock
    else:
        log_in(server, tmp_path, login)
    assert wandb_mode("auto") == "online"


def test_with_no_login_it_stays_offline_or_says_how_to_log_in(server):
    assert [wandb_mode("auto"), wandb_mode("auto"), server.requests] == ["offline", "offline", []]
    with pytest.raises(ValueError, match="not logged in"):
        wandb_mode("online")


def test_a_refused_login_and_a_failing_server_are_told_apart(tmp_path, server, caplog, monkeypatch):
    log_in(server, tmp_path)
    monkeypatch.setenv("WANDB_HTTP_TIMEOUT", "1")
    server.status = 503
    assert wandb_mode("online") == "offline" and "cannot be reached" in caplog.text
    monkeypatch.delenv("WANDB_HTTP_TIMEOUT")
    wandb.teardown()
    server.status = 401
    assert wandb_mode("auto") == "offline" and "--relogin" in caplog.text
    with pytest.raises(ValueError, match="refuses your login"):
        wandb_mode("online")


def wandb_records(folder):
    """The records of an offline run, whose file is a LevelDB log after a 7-byte header."""
    raw, at, pending = next(folder.rglob("*.wandb")).read_bytes(), 7, b""
    while at + 7 <= len(raw):
        length, kind = int.from_bytes(raw[at + 4 : at + 6], "little"), raw[at + 6]
        pending, at = pending + raw[at + 7 : at + 7 + length], at + 7 + length
        at += -at % 32768 if -at % 32768 < 7 else 0
        if kind in (1, 4):
            yield Record.FromString(pending)
            pending = b""


PAPERS = TINY, {"val/jaccard", "point/loss", "by_lam"}
SWEEPS = {
    "preconditioned": PAPERS,
    "paper_mlp": PAPERS,
    "posterior": (TINY_POSTERIOR, {"val/rmse_ratio", "posterior/loss", "by_family"}),
    "screen": (["trainer.max_steps=2"], {"val/rmse_ratio", "logistic/rmse", "by_baseline"}),
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.filterwarnings("ignore:The generator (lost|did not)")
def test_a_sweeps_arguments_run_and_wandb_gets_everything(tmp_path, name, plots, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_screen(12).table.to_csv("screen.csv", index=False)
    short, expected = SWEEPS[name]
    sweep = yaml.safe_load((ROOT / "configs" / "sweeps" / f"{name}.yaml").read_text())
    *start, last = sweep["command"]
    assert (start[:3], last) == (["${env}", "${interpreter}", "${program}"], "${args_no_hyphens}")
    assert (ROOT / sweep["program"]).exists()
    chosen = [
        f"{key}={spec.get('values', [spec.get('min', spec.get('value'))])[0]}"
        for key, spec in sweep["parameters"].items()
    ]
    train_config(config(tmp_path, *start[3:], *chosen, *short))
    records = list(wandb_records(tmp_path))
    logged = {item.key or item.nested_key[0] for record in records for item in record.history.item}
    assert {sweep["metric"]["name"], "plots/bands", *expected} <= logged
    settings = {
        item.key or item.nested_key[0]: item.value_json
        for record in records
        for item in record.config.update
    }
    assert json.loads(settings["data"])["_target_"].startswith("mcsgen.training")
    files = {entry.path for record in records for entry in record.artifact.manifest.contents}
    assert "generator.safetensors" in files


def test_a_run_ends_the_service_that_it_started_and_no_other(tmp_path, server):
    with wandb_run(tmp_path) as run:
        run.log({"loss": 1.0})
        assert "WANDB_SERVICE" in os.environ
    assert "WANDB_SERVICE" not in os.environ
    assert any(record.HasField("exit") for record in wandb_records(tmp_path))
    session = wandb.setup(wandb.Settings(mode="offline"))
    with wandb_run(tmp_path):
        pass
    assert wandb.setup() is session


class Kill(Callback):
    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == 1:
            raise SystemError


def test_a_resumed_run_continues_its_wandb_run_and_a_replaced_one_does_not(
    tmp_path, server, monkeypatch
):
    log_in(server, tmp_path)
    monkeypatch.setattr(tracking, "log_results", lambda *_: None)  # the mock stores no artifacts
    overrides = [*SHORT, "model.steps_per_epoch=2"]
    with pytest.raises(SystemError):
        train_config(config(tmp_path, *overrides, f"+callbacks.kill._target_={__name__}.Kill"))
    starts = []
    for again in ([], ["resume=false"]):
        starts.append(server.requests)
        server.requests = []
        train_config(config(tmp_path, *overrides, *again))
    first, resumed, replaced = (
        {(name, variables["name"]) for name, variables in requests if variables.get("name")}
        for requests in (*starts, server.requests)
    )
    ((_, run),) = first
    assert resumed == {("RunResumeStatus", run), ("UpsertBucket", run)}
    assert len(replaced) == 1 and replaced != first


def test_offline_starts_share_one_id_and_sync_to_one_run(tmp_path, server):
    for resumed in (False, True):
        with wandb_run(tmp_path, resumed, mode="offline") as run:
            run.log({"loss": 1.0})
    log_in(server, tmp_path)
    for folder in sorted(tmp_path.glob("wandb/offline-*")):
        command("sync", str(folder))
    asked = {(name, values["name"]) for name, values in server.requests if values.get("name")}
    assert asked == {("RunResumeStatus", run.id), ("UpsertBucket", run.id)}

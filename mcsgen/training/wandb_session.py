"""A W&B run from start to end. It never prompts, and goes online only if W&B itself would."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import wandb

from mcsgen.arrays import check_choice

log = logging.getLogger(__name__)

REFUSAL = re.compile("error 40[13]|API key|API_KEY")  # W&B raises one class for every failure


def _logged_in(settings: wandb.Settings) -> bool:
    """Whether W&B finds a login. It raises if its server refuses that, or does not answer."""
    before, settings.mode = settings.mode, "online"  # in other modes it does not look
    try:
        return wandb.login(prompt=False, verify=True)
    finally:
        settings.mode = before


def wandb_mode(asked: str) -> str:
    """The mode to run in. "auto" follows W&B's settings, and goes online only if that can work."""
    check_choice("logger.wandb.mode", asked, ("auto", "online", "offline", "disabled"))
    # W&B's service would send crash reports, even offline.
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    if asked in ("offline", "disabled"):
        return asked
    settings = wandb.setup().settings  # from its settings files and the environment
    if asked == "auto" and settings.mode in ("offline", "dryrun", "disabled"):
        return "disabled" if settings.mode == "disabled" else "offline"
    insisted = asked == "online" or os.environ.get("WANDB_MODE") == "online"
    try:
        if wandb.run is not None or _logged_in(settings):
            return "online"
    except wandb.Error as error:
        problem = f"W&B cannot be reached at {settings.base_url}."
        if REFUSAL.search(str(error)):
            problem = f"W&B at {settings.base_url} refuses your login. Run `wandb login --relogin`."
            if insisted:
                raise ValueError(problem) from None
        log.warning("%s This run logs offline; upload it with `wandb sync`.", problem)
        return "offline"
    if insisted:
        raise ValueError("W&B is set to online, but you are not logged in. Run `wandb login`.")
    return "offline"


def _started(folder: Path, mode: str = "auto", **options: Any) -> wandb.Run:
    options["mode"] = wandb_mode(mode)
    quiet = wandb.Settings(silent=options["mode"] != "online", console="off")
    try:
        return wandb.init(dir=folder, settings=quiet, **options)
    except (wandb.Error, TypeError) as error:
        raise ValueError(
            f"W&B cannot start the run: {str(error).splitlines()[0]} Check logger.wandb, or set "
            "logger.wandb.mode=offline."
        ) from None


@contextmanager
def _tolerated() -> Iterator[None]:
    """If W&B's service has died, as on a full disk, that must not hide how the run itself ended."""
    try:
        yield
    except (Exception, SystemExit) as error:
        log.warning("W&B's record of this run may be incomplete: %r", error)


def _latest_id(folder: Path) -> str | None:
    """The id of the last run that W&B kept in `folder`, online or offline."""
    files = folder.glob("wandb/*run-*/run-*.wandb")
    latest = max(files, key=lambda file: file.parent.name.removeprefix("offline-"), default=None)
    return latest.stem.removeprefix("run-") if latest else None


@contextmanager
def wandb_run(folder: Path, resumed: bool = False, /, **options: Any) -> Iterator[wandb.Run]:
    """A run whose files in `folder` are whole when the block ends. Options go to `wandb.init`.

    If `resumed`, it continues the folder's last run, unless the user or an agent names another.
    """
    if resumed:
        known = None if "WANDB_RUN_ID" in os.environ else _latest_id(folder)
        options = {"id": known, "resume": "allow"} | options
    callers_session = "WANDB_SERVICE" in os.environ
    try:
        run, status = _started(folder, **options), 1
        try:
            run.define_metric("*", step_metric="trainer/global_step")
            yield run
            status = 0
        finally:
            with _tolerated():
                run.finish(exit_code=status)  # the next job of a multirun would otherwise join it
    finally:
        # `finish` asks W&B's service to close the run's file, but only this waits until it has.
        if not callers_session and "WANDB_SERVICE" in os.environ:
            with _tolerated():
                wandb.teardown()

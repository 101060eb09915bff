"""The Hydra program behind `scripts/train.py` and `mcsgen train`."""

import atexit
import gc
import logging
import os
import re
import signal
import sys
import tempfile
import warnings

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from mcsgen.files import shipped

TEXT_KEYS = (
    *("output_dir", "cache_dir", "init_from", "data.path", "data.x", "data.y", "data.weights"),
    *("data.group", "data.replicate", "data.hold_out"),
    *(f"data.dialect.{name}" for name in ("sep", "decimal", "sheet", "date_format", "omit")),
)
# Values that are lists of columns. A lone [name] for y is taken as a name, with its brackets.
LISTS = {"data.y": r"\[[^][]+,[^][]+\]", "data.group": r"\[.+\]", "data.hold_out": r"\[.+\]"}


def _place_in_job_folder(cfg: DictConfig) -> None:
    """Give each job of a multirun its own folder, and every DDP rank the same."""
    job = HydraConfig.get()
    if job.mode == RunMode.MULTIRUN:
        if cfg.trainer.get("strategy") == "ddp" and "SLURM_JOB_ID" not in os.environ:
            raise ValueError(
                "DDP starts its ranks by repeating the command, which would repeat the whole "
                "multirun. Run the jobs one by one, or in parallel with hydra/launcher=joblib."
            )
        if cfg.cache_dir == f"{cfg.output_dir}/cache":
            cfg.cache_dir = f"{job.sweep.dir}/cache"
    cfg.output_dir = job.runtime.output_dir


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    logging.getLogger("mcsgen").warning("Warning: %s", message)


@hydra.main(str(shipped("configs")), "train", version_base="1.3")
def _job(cfg: DictConfig) -> None:
    from mcsgen.training.resuming import StoppedError
    from mcsgen.training.run import train

    logging.raiseExceptions = False  # on a full disk, each line of the log would be a traceback
    warnings.showwarning = _show_warning
    try:
        _place_in_job_folder(cfg)
        train(cfg)
    except StoppedError as stop:
        print(
            f"Stopped and saved. To resume, repeat the command with output_dir={cfg.output_dir}",
            file=sys.stderr,
        )
        sys.exit(128 + stop.number)
    except (ValueError, OSError) as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        sys.exit(f"Error: {error}")


def _quoted(argument: str) -> str:
    """Hydra's grammar trips over brackets, = and non-ASCII letters in a path or a column name."""
    key, _, value = argument.partition("=")
    sweeping = "," in value and bool({"-m", "--multirun"} & set(sys.argv))
    literal = value in ("", "null") or value.isdecimal() or value[0] in "'\"" or "${" in value
    listed = re.fullmatch(LISTS.get(key, ""), value)
    if key.lstrip("+") not in TEXT_KEYS or sweeping or literal or listed:
        return argument
    # Backslashes are literal, except before a quote.
    escaped = re.sub(
        r"(\\*)('|\Z)", lambda found: 2 * found[1] + found[2].replace("'", "\\'"), value
    )
    return f"{key}='{escaped}'"


def _check_output_dir(arguments: list[str]) -> None:
    """Hydra would report a folder that it cannot write to as a crash."""
    if any(
        re.match("-(h|c|i|sc|-help|-cfg|-info|-hydra-help|-version)(=|$)", a) for a in arguments
    ):
        return
    named = [argument for argument in arguments if argument.lstrip("+").startswith("output_dir=")]
    folder = named[-1].partition("=")[2] if named else "outputs"
    if named and _quoted(named[-1]) == named[-1] and not folder.isdecimal():
        if "${" in folder or not re.fullmatch(r"""(['"])[^\\'"]+\1""", folder):
            return  # only Hydra can tell what it means
        folder = folder[1:-1]
    elif not named and any(a.startswith(("hydra.run.dir", "hydra.sweep.dir")) for a in arguments):
        return
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        sys.exit(f"Error: Cannot write to {folder}: {error.strerror}. Choose another output_dir.")


def main() -> None:
    """Train with the overrides on the command line."""
    gc.set_threshold(100_000)  # as in mcsgen/__main__.py: torch and Lightning make many objects
    atexit.register(gc.freeze)
    try:
        _check_output_dir(sys.argv[1:])
        sys.argv[1:] = map(_quoted, sys.argv[1:])
        _job()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()

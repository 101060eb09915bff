"""The Hydra program behind `scripts/train.py` and `mcsgen train`."""

import os
import signal
import sys

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from mcsgen.files import shipped

TEXT_KEYS = (
    *("output_dir", "cache_dir", "init_from", "data.path", "data.x", "data.y", "data.weights"),
    *(f"data.dialect.{name}" for name in ("sep", "decimal", "sheet", "date_format")),
)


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


@hydra.main(str(shipped("configs")), "train", version_base="1.3")
def _job(cfg: DictConfig) -> None:
    from mcsgen.training.resuming import StoppedError
    from mcsgen.training.run import train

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
    if key not in TEXT_KEYS or sweeping or literal:
        return argument
    escaped = value.replace("'", "\\'")
    return f"{key}='{escaped}'"


def main() -> None:
    """Train with the overrides on the command line."""
    try:
        for argument in sys.argv[1:]:  # Hydra would report a folder that it cannot make as a crash
            if argument.startswith("output_dir=") and _quoted(argument) != argument:
                os.makedirs(argument.partition("=")[2], exist_ok=True)
        sys.argv[1:] = map(_quoted, sys.argv[1:])
        _job()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except OSError as error:
        sys.exit(f"Error: {error}. Choose another output_dir.")


if __name__ == "__main__":
    main()

"""A run's `.hydra`. Hydra itself would overwrite it before the run could refuse the folder."""

from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from mcsgen.files import write_text


def record_config(first: Path, cfg: DictConfig) -> None:
    """Write Hydra's files. A later start with another config gets the subfolder 2, then 3."""
    files = {"config.yaml": OmegaConf.to_yaml(cfg)}
    if HydraConfig.initialized():
        job = HydraConfig.instance().cfg
        assert job is not None
        files["hydra.yaml"] = OmegaConf.to_yaml(job)
        files["overrides.yaml"] = OmegaConf.to_yaml(HydraConfig.get().overrides.task)
    folder, count = first, 1
    while (folder / "config.yaml").exists():
        if (folder / "config.yaml").read_bytes() == files["config.yaml"].encode():
            return
        count += 1
        folder = first / str(count)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        write_text(folder / name, text)

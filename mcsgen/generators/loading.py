"""Opening a generator by its zoo name, from an export or from a Lightning checkpoint."""

from pathlib import Path
from typing import TYPE_CHECKING

from mcsgen.files import PathLike
from mcsgen.generators import catalogue, exports
from mcsgen.generators.posterior.generator import Posterior
from mcsgen.generators.posterior.pretrained import Pretrained
from mcsgen.generators.posterior.screen import Screen

if TYPE_CHECKING:
    from mcsgen.generators.networks.base import Storable
    from mcsgen.generators.restoring import AnyGenerator

# These answer in NumPy, so their exports open without torch.
PRETRAINED: dict[str, type[Pretrained]] = {
    f"{exports.NETWORKS}posterior.PosteriorNetwork": Posterior,
    f"{exports.NETWORKS}screen.ScreenNetwork": Screen,
}


def load_generator(
    name_or_path: PathLike, network: "type[Storable] | None" = None
) -> "AnyGenerator":
    """Open a generator: a zoo name, an exported file, a `.ckpt`, or a run's folder.

    Loading never runs code from the file, so a network of your own needs its class as `network`.
    """
    names = [entry.name for entry in catalogue.list_generators()]
    if isinstance(name_or_path, str) and name_or_path in names:
        path = catalogue.verified_path(name_or_path)
    else:
        path = Path(name_or_path).expanduser()
        path = path / exports.EXPORT_NAME if path.is_dir() else path
    if not path.is_file():
        raise ValueError(
            f"{str(path)!r} is neither a file nor a name in the zoo, which has: {', '.join(names)}."
        )
    export = None if network else exports.read_export(path)
    if export and (name := str(exports.verified_header(export, path).get("network"))) in PRETRAINED:
        return PRETRAINED[name](export)
    from mcsgen.generators.restoring import restored

    return restored(path, network)

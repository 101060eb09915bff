"""`PriorData`: an endless stream of data sets from a prior."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from mcsgen.arrays import check_count
from mcsgen.generators.networks.base import Storable
from mcsgen.generators.networks.posterior import PosteriorNetwork
from mcsgen.generators.posterior.sites import Sites
from mcsgen.generators.posterior.training_range import TrainingRange
from mcsgen.simulation.prior.prior import Prior
from mcsgen.training.importing import imported
from mcsgen.training.posterior.batches import Batch, drawn
from mcsgen.training.posterior.scores import Trial
from mcsgen.training.ticking import TickingData

SURVEYED = 300  # designs, to find the range of their traits


def _with_own_functions(key: str, value: Any) -> Any:
    """In a config, a kind of your own is NAME: {function: MODULE.FUNCTION, share: NUMBER}."""
    if not isinstance(value, Mapping):
        return value
    shares = {}
    for name, entry in value.items():
        if not isinstance(entry, Mapping):
            shares[name] = entry
        elif entry.keys() == {"function", "share"}:
            where = f"data.prior.{key}.{name}.function"
            if not callable(function := imported(where, str(entry["function"]))):
                raise ValueError(f"{where}={entry['function']} is not a function.")
            shares[function] = entry["share"]
        else:
            raise ValueError(
                f"data.prior.{key}.{name} must be a share, or have a function and a share."
            )
    return shares


class PriorData(TickingData):
    """Draws every batch afresh from `prior`, a `Prior` or a mapping of its arguments.

    A step takes `designs` designs, each with data sets of about `sites` sites in all.

    In `prior`, a function of your own may be a key in place of a name.
    """

    feeds = PosteriorNetwork

    def __init__(
        self,
        prior: Prior | Mapping[str, Any] | None = None,
        designs: int = 2,
        sites: int = 5600,
        validation_sets: int = 200,
        test_sets: int = 500,
        steps_per_epoch: int = 50,
    ) -> None:
        super().__init__(steps_per_epoch)
        if not isinstance(prior, Prior):
            prior = Prior(
                **{key: _with_own_functions(key, value) for key, value in (prior or {}).items()}
            )
        self.prior = prior
        self.designs = check_count("data.designs", designs, 1, 1000)
        self.sites = check_count("data.sites", sites, 1, 10**7)
        self._counts = {
            final: check_count(f"data.{name}", count, 1, 10**6)
            for final, name, count in (
                (False, "validation_sets", validation_sets),
                (True, "test_sets", test_sets),
            )
        }
        self._trials: dict[tuple[bool, int], list[Trial]] = {}
        drawn(prior, np.random.default_rng(0), 2000)  # a faulty function should fail at once

    def default_network(self, sizes: None) -> Storable:
        return PosteriorNetwork()

    def scope(self) -> TrainingRange:
        """The range of the prior's data."""
        rng = np.random.default_rng(0)
        designs = [self.prior.design(rng) for _ in range(SURVEYED)]
        sites = [Sites.of(design.u, design.weights) for design in designs]
        distinct, crowding = [one.held.sum() for one in sites], [abs(one.crowding) for one in sites]
        spans = (min(distinct), max(distinct)), (min(crowding), max(crowding))
        # A design need not give the rows that it is asked for; a dilution series has 4 to 84.
        drawn_rows = [len(design.u) for design in designs]
        seen = min(drawn_rows), max(drawn_rows)
        least, most = (
            asked if 0.8 < found / asked < 1.25 else found
            for asked, found in zip(self.prior.rows, seen, strict=True)
        )
        return TrainingRange((least, most), spans[0], self.prior.noise_range, spans[1])

    def prepare_for(self, network: Any, precision: torch.dtype | None = None) -> None:
        network.ranges.copy_(torch.tensor(self.scope()))

    def trials(self, final: bool, n_boot: int) -> list[Trial]:
        """Data sets to judge by, while training or when it is done. No batch has their seeds."""
        if (final, n_boot) not in self._trials:
            rng, trials = np.random.default_rng([self.stream_seed, final, 1]), []
            for _ in range(self._counts[final]):
                design = self.prior.design(rng)
                (y,), (truth,), (family,) = self.prior.sample(rng, design, design.u, 1)
                trials.append(Trial(family, design.u, y, design.weights, truth, n_boot))
            self._trials[final, n_boot] = trials
        return self._trials[final, n_boot]

    def draw(self, stage: str, device: torch.device, random: torch.Generator | None) -> list[Batch]:
        rng = np.random.default_rng(random.initial_seed() if random else None)
        batches = (drawn(self.prior, rng, self.sites) for _ in range(self.designs))
        return [Batch(*(part.to(device) for part in batch)) for batch in batches]

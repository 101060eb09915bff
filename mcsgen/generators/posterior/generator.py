"""`Posterior`: a trained network that turns any rows into a belief about their curve."""

import numpy as np
import torch

from mcsgen.arrays import Array
from mcsgen.files import PathLike
from mcsgen.generators import storage
from mcsgen.generators.devices import without_autocast
from mcsgen.generators.networks.posterior import PosteriorNetwork
from mcsgen.generators.posterior.belief import Belief
from mcsgen.generators.posterior.evidence import Evidence, gathered, half_turn, rising_sign
from mcsgen.generators.posterior.scope import Scope
from mcsgen.generators.posterior.sites import Sites
from mcsgen.generators.posterior.through import coefficients_through, knots_through
from mcsgen.smoothing.observations import Observations
from mcsgen.splines.basis import SplineBasis


class Posterior:
    """What `load_generator("posterior")` returns. Give it to `PosteriorSpline(generator=...)`."""

    universal, gives_bands, binding = True, True, None

    def __init__(self, network: PosteriorNetwork) -> None:
        self.network = network

    @property
    def scope(self) -> Scope:
        """The sizes and the noise that it was trained for."""
        return self.network.scope

    def save(self, path: PathLike) -> None:
        """Write it as safetensors."""
        storage.write(storage.pack(self.network, None, True), path)

    def _answer(self, evidence: Evidence) -> list[Array]:
        """The mean of its answers for the data and for their half turn, so that none depends on
        which way x and y run."""
        like = self.network.ranges
        pairs = zip(
            (evidence.local, evidence.overall, evidence.bank), half_turn(evidence), strict=True
        )
        with torch.inference_mode(), without_autocast(like.device):
            answer = self.network(
                *(torch.from_numpy(np.concatenate(pair)).to(like) for pair in pairs)
            )
        shift, *sided = (part.cpu().numpy().astype(float) for part in answer)
        return [(shift[0] - shift[1, ::-1]) / 2, *((a[0] + a[1, ::-1, ::-1]) / 2 for a in sided)]

    def belief(self, data: Observations, sign: int = 0) -> Belief:
        """Of the curve behind these rows; `sign` is its direction, or 0 to find that."""
        order = np.argsort(data.x)
        x, y = data.x[order], data.standardise(data.y[order])
        sites = Sites.of((x - x[0]) / (x[-1] - x[0]), data.weights[order])
        means, within = sites.pooled(y[None])
        sign = sign or int(rising_sign(sites, means)[0])
        evidence = gathered(sites, sign * means, within)
        shift, spreads, abruptness = self._answer(evidence)
        error = evidence.error[0]
        places = x[0] + sites.u * (x[-1] - x[0])
        rising = coefficients_through(places, np.sort(evidence.pilot[0] + shift * error))
        spreads *= error[:, None, None] * data.standardisation[1]
        basis = SplineBasis(knots_through(places))
        return Belief(basis, data.restore(sign * rising), sign, spreads, abruptness)
